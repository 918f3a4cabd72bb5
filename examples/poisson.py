"""Solves -div grad u = f with u = 0 on the unit cube. Try: python3 poisson.py -dm_fasdg_degree 6 -ksp_monitor"""

import fasdg
import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc


def exact(x: NDArray[np.float64]) -> ArrayLike:
    """x has the shape (3, points)."""
    return np.prod(np.sin(np.pi * x), axis=0)


problem = fasdg.Problem(faces=(4, 4, 4), degree=4)  # or fasdg.Problem("mesh.msh", degree=4)
problem.set_source(lambda x: 3 * np.pi**2 * np.asarray(exact(x)))
problem.set_dirichlet("all", 0.0)
u = problem.solve()

PETSc.Sys.Print(f"{problem.solver.getIterationNumber()} iterations, L2 error {problem.norms(u, exact)[0]:.2e}")
PETSc.Sys.Print(f"u is {problem.probe(u, [0.5, 0.5, 0.5])[0]:.6f} at the centre")
problem.write("poisson.vtu", u=u, gradient=problem.gradient(u))
