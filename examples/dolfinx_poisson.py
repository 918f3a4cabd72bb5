"""Poisson's equation in DOLFINx, with fasmg as the preconditioner.

mpiexec -n 2 python3 dolfinx_poisson.py -cells 8 -degree 4 -ksp_monitor
"""

import fasdg
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from mpi4py import MPI
from petsc4py import PETSc


def describe_elements(pc: PETSc.PC, space: fem.FunctionSpace) -> None:
    """This is all that fasdg asks. It serves any Lagrange space, scalar or vector, on straight cells."""
    topology, geometry, dofmap = space.mesh.topology, space.mesh.geometry, space.dofmap
    dim, components = topology.dim, dofmap.index_map_bs
    if geometry.dofmap.array.size != 2**dim * geometry.dofmap.num_nodes:
        raise ValueError("This function is for straight quadrilaterals or hexahedra. Curved ones need `points=`.")
    cells = topology.index_map(dim).size_local
    nodes = space.element.interpolation_points()
    blocks = dofmap.index_map.local_to_global(dofmap.list.array).reshape(-1, len(nodes), 1)
    vertices = topology.index_map(0).local_to_global(topology.connectivity(dim, 0).array).reshape(-1, 2**dim)
    corners = geometry.x[geometry.dofmap.array.reshape(-1, 2**dim), :dim]
    rows = components * blocks + np.arange(components)
    fasdg.set_elements(pc, rows[:cells], vertices[:cells], corners[:cells], nodes=nodes)


def main() -> None:
    options = PETSc.Options()
    cells, degree = options.getInt("cells", 4), options.getInt("degree", 3)
    if options.getInt("dim", 3) == 3:
        domain = mesh.create_unit_cube(MPI.COMM_WORLD, cells, cells, cells, mesh.CellType.hexahedron)
    else:
        domain = mesh.create_unit_square(MPI.COMM_WORLD, cells, cells, mesh.CellType.quadrilateral)
    dim = domain.topology.dim
    space = fem.FunctionSpace(domain, ("Lagrange", degree))
    exact, solution = fem.Function(space), fem.Function(space)
    exact.interpolate(lambda x: np.exp(x[0]) * np.sin(2 * x[1]))
    domain.topology.create_connectivity(dim - 1, dim)
    walls = fem.locate_dofs_topological(space, dim - 1, mesh.exterior_facet_indices(domain.topology))

    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    dx = ufl.dx(degree=2 * degree)
    form, load = ufl.inner(ufl.grad(u), ufl.grad(v)) * dx, 3 * exact * v * dx
    problem = petsc.LinearProblem(form, load, bcs=[fem.dirichletbc(exact, walls)], u=solution)

    ksp = problem.solver
    ksp.setOptionsPrefix("")
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-10)
    ksp.getPC().setType("fasmg")
    describe_elements(ksp.getPC(), space)
    ksp.setFromOptions()
    problem.solve()

    error = (solution.vector - exact.vector).norm(PETSc.NormType.INFINITY)
    PETSc.Sys.Print(f"{ksp.getIterationNumber()} iterations, largest error {error:.4e}")


if __name__ == "__main__":
    main()
