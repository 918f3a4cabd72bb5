"""What test_module.py runs on each count of ranks. Its argument is the top of the checkout."""

import gc
import sys
from pathlib import Path

import fasdg
import numpy as np
from petsc4py import PETSc

PIPE = Path(sys.argv[1], "share/meshes/pipe.msh")


def raises(kind, text, action):
    try:
        action()
    except kind as exception:
        assert text in str(exception), exception
    else:
        raise AssertionError(f"no {kind.__name__} about {text}")


def tensor_and_walls():
    """u = x y, with nu = [[2, 1 + z, 0], [1 + z, 3, 0], [0, 0, 1]]."""

    def exact(x):
        return x[0] * x[1]

    def flux(x, normal):
        return normal[0] * (2 * x[1] + (1 + x[2]) * x[0]) + normal[1] * ((1 + x[2]) * x[1] + 3 * x[0])

    problem = fasdg.Problem(faces=(2, 1, 1), upper=(2, 1, 1), degree=3)
    problem.set_tensor(lambda x: [[2, 1 + x[2], 0], [1 + x[2], 3, 0], [0, 0, 1]])
    problem.set_kappa(lambda x: x[2])
    problem.set_source(lambda x: x[2] * exact(x) - 2 * (1 + x[2]))
    problem.set_neumann("all", flux)
    problem.set_dirichlet(["xmin", 3], exact)
    problem.set_robin("xmax", lambda x: 1 + x[1], lambda x, normal: flux(x, normal) + (1 + x[1]) * exact(x))
    u = problem.solve()
    assert problem.norms(u, exact)[0] < 1e-9 and np.isclose(problem.volume, 2)
    assert np.allclose(problem.probe(u, [[1.5, 0.5, 0], [3, 0, 0]]), [0.75, np.nan], equal_nan=True)
    assert np.allclose(problem.gradient(u)[0], problem.coordinates()[1], atol=1e-7)
    assert np.allclose([problem.integrate(u), problem.integrate(u, "xmax"), problem.flux(u, "xmax")], [1, 1, 4])
    assert (problem.matrix() * u - problem.load()).norm() < 1e-7


def materials_and_checkpoints():
    problem = fasdg.Problem(PIPE, degree=2)
    assert problem.materials == ["core", "rim"] and problem.boundaries == ["inlet", "outlet", "wall"]
    problem.set_diffusivity(40, "core")
    problem.set_diffusivity(5, "rim")
    problem.set_tensor([1, 1, 2, 0, 0, 0], "rim")
    problem.set_dirichlet("inlet", 300)
    problem.set_robin("wall,outlet", 2, 500)
    problem.set_point_sources([0, 0, 0.5], 7)
    u = problem.solve()
    assert np.isclose(problem.flux(u), -7)
    problem.save("saved.h5", u=u, time=2.5)
    again = fasdg.Problem.from_checkpoint("saved.h5")
    assert again.read_number("saved.h5", "time") == 2.5
    saved = again.read_vector("saved.h5", "u")
    # A function in one material leaves the constants of the others.
    again.set_diffusivity(lambda x, material: {"core": 40}[material], "core")
    again.set_tensor(lambda x: np.eye(3), "core")
    assert (again.solve() - saved).norm() < 1e-8 * u.norm()
    again.set_diffusivity(again.interpolate(lambda x: 2 + x[1]))
    raises(ValueError, "at the nodes", lambda: again.set_diffusivity(lambda x: 1, "rim"))


def adaptation():
    def exact(x):
        return np.exp(-40 * (x**2).sum(axis=0))

    problem = fasdg.Problem(faces=(2, 2, 2), degree=4)
    problem.set_source(lambda x: (240 - 6400 * (x**2).sum(axis=0)) * exact(x))
    problem.set_dirichlet("all", exact)
    u = problem.solve()
    first = problem.norms(u, exact)[0]
    for _ in range(2):
        finer = problem.adapt(problem.mark(problem.estimate(u)[0]))
        problem, u = finer, finer.transfer(u, problem)
        gc.collect()  # the functions must outlive the first problem
        u = problem.solve(u)
    assert problem.norms(u, exact)[0] < first / 50 and u.getSize() < 5000
    assert problem.adapt(-1).vector().getSize() < u.getSize()
    problem.write("series.pvd", 1.0, u=u, slope=problem.gradient(u))
    assert "series" in Path("series.pvd").read_text()


def nonlinear_and_unsteady():
    problem = fasdg.Problem(faces=(4, 1, 1), degree=6)
    problem.set_neumann("all")
    problem.set_dirichlet("xmin", 1)
    problem.set_neumann("xmax", 17.5, loss=lambda x, u: (u**4, 4 * u**3))
    problem.set_diffusivity_factor(lambda x, u: (u, 1))
    assert problem.norms(problem.solve(1.0), lambda x: np.sqrt(1 + 3 * x[0]))[0] < 1e-6

    problem = fasdg.Problem(faces=(3, 1, 1), degree=6)
    problem.set_neumann("all")
    problem.set_dirichlet("xmin", lambda x, t: np.exp(-t - t * t / 2))
    problem.set_capacity(np.pi**2)
    problem.set_diffusivity(lambda x, t: 1 + t)
    u = problem.interpolate(lambda x: np.cos(np.pi * x[0]))
    problem.create_ts(0.02, 0.2).solve(u)
    assert problem.norms(u, lambda x: np.exp(-0.22) * np.cos(np.pi * x[0]))[0] < 1e-6


def errors():
    class Own(Exception):
        pass

    def fail(*arguments):
        raise Own("as itself")

    def solve_with(setter, function):
        problem = fasdg.Problem(faces=(3, 3, 3), degree=2)
        getattr(problem, setter)(*(["all"] if setter == "set_dirichlet" else []), function)
        problem.solve()

    for setter in ["set_source", "set_diffusivity", "set_reaction", "set_dirichlet"]:
        # A rank that has not met the exception gets PETSc's error.
        kind = Own if PETSc.COMM_WORLD.rank == 0 else (Own, PETSc.Error)
        raises(kind, "", lambda setter=setter: solve_with(setter, fail))
    raises(TypeError, "None", lambda: solve_with("set_source", lambda x: None))
    raises(TypeError, "pair", lambda: solve_with("set_reaction", lambda x, u: u))
    raises(ValueError, "broadcast", lambda: solve_with("set_source", lambda x: x))
    raises(fasdg.ConvergenceError, "DIVERGED", lambda: solve_with("set_source", lambda x: np.nan))
    problem = fasdg.Problem(faces=(1, 1, 1), degree=1)
    raises(ValueError, "symmetric", lambda: problem.set_tensor([[1, 1, 0], [0, 1, 0], [0, 0, 1]]))
    raises(PETSc.Error, "xmin" if PETSc.COMM_WORLD.rank == 0 else "", lambda: problem.set_dirichlet("left", 1))
    assert problem.solve().norm() == 0


def plane():
    problem = fasdg.Problem(faces=(3, 2), upper=(2, 1), degree=3)
    problem.set_tensor([[2, 1], [1, 3]])
    problem.set_source(-2)
    problem.set_dirichlet("all", lambda x: x[0] * x[1])
    u = problem.solve()
    assert problem.dim == 2 and np.isclose(problem.volume, 2) and u.getSize() == 6 * 16
    assert np.allclose(problem.probe(u, [[1.5, 0.3]]), 0.45)


def elements():
    """The five-point Laplacian is that of bilinear elements with Gauss-Lobatto quadrature."""
    cells, comm = 20, PETSc.COMM_WORLD
    matrix = PETSc.Mat().createAIJ([(cells - 1) ** 2] * 2, nnz=5)
    for row in range(*matrix.getOwnershipRange()):
        y, x = divmod(row, cells - 1)
        matrix[row, row] = 4
        for i, j in (x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1):
            if min(i, j) >= 0 and max(i, j) < cells - 1:
                matrix[row, j * (cells - 1) + i] = -1
    matrix.assemble()
    own = np.arange(cells**2)[comm.rank :: comm.size, None]
    x, y = own % cells + [0, 1, 0, 1], own // cells + [0, 0, 1, 1]
    rows = np.where((x % cells > 0) & (y % cells > 0), (y - 1) * (cells - 1) + x - 1, -1)
    vertices, corners = y * (cells + 1) + x, np.stack([x, y], axis=2)
    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-10)
    pc = ksp.getPC()
    raises(ValueError, "quadrilaterals or hexahedra", lambda: fasdg.set_elements(pc, rows[:, :3], vertices, corners))
    raises(ValueError, "shape", lambda: fasdg.set_elements(pc, rows[comm.rank == 0 :], vertices, corners))
    raises(ValueError, "", lambda: fasdg.set_elements(pc, rows if comm.rank else None, vertices, corners))
    raises(ValueError, "PetscInt", lambda: fasdg.set_elements(pc, rows, vertices << 32, corners))
    raises(ValueError, "leave out z", lambda: fasdg.set_elements(pc, rows, vertices, np.stack([x, y, 0 * x], axis=2)))
    fasdg.set_elements(pc, rows, vertices, corners)
    pc.setType("fasmg")
    u, b = matrix.createVecs()
    b.set(1)
    ksp.solve(b, u)
    assert ksp.getIterationNumber() <= 10 and (matrix * u - b).norm() < 1e-10 * b.norm()


for check in [plane, elements, tensor_and_walls, materials_and_checkpoints, adaptation, nonlinear_and_unsteady, errors]:
    check()
    gc.collect()
