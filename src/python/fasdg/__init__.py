"""High-order discontinuous Galerkin multigrid, over petsc4py.

Importing this starts PETSc with the command line, unless it runs already, and registers the types "fasdg", "fasmg",
"fdschwarz" and "ipcg". `Problem` is the place to begin, or `set_elements` for a matrix from another framework.
"""

from .elements import set_elements
from .problem import ConvergenceError, Problem

__all__ = ["ConvergenceError", "Problem", "set_elements"]
