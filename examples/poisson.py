"""Solves -div grad u = f from petsc4py, with u = 0 on the boundary of the unit cube, and prints the error.

    python3 poisson.py -dll_append PATH/libfasdg.so -dm_fasdg_degree 6 -ksp_monitor

The option loads the types into PETSc. Calls that petsc4py does not know go through ctypes.
"""

import ctypes
import sys

import numpy as np
import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402

library = ctypes.CDLL(PETSc.Options().getString("dll_append", "libfasdg.so"))


def call(name: str, *objects: PETSc.Object) -> None:
    """Calls a function of fasdg whose arguments are PETSc objects."""
    code = getattr(library, name)(*(ctypes.c_void_p(each.handle) for each in objects))
    if code:
        raise PETSc.Error(code)


call("FasdgInitializePackage")
dm = PETSc.DM().create()
dm.setType("fasdg")
dm.setFromOptions()

# Vectors hold values at the nodes, so NumPy can work on all of a rank's at once.
x, y, z, exact, source, mass, b, u = (dm.createGlobalVec() for _ in range(8))
call("DMFasdgComputeCoordinates", dm, x, y, z)
exact.array = np.sin(np.pi * x.array) * np.sin(2 * np.pi * y.array) * np.sin(np.pi * z.array)
source.array = 6 * np.pi**2 * exact.array
call("DMFasdgSetSourceVec", dm, source)
call("DMFasdgComputeLoad", dm, b)

ksp = PETSc.KSP().create()
ksp.setOperators(dm.createMatrix())
ksp.setType("ipcg")
ksp.getPC().setType("fasmg")
ksp.setTolerances(rtol=1e-10)
ksp.setFromOptions()
ksp.solve(b, u)

call("DMFasdgComputeMass", dm, mass)
error = u - exact
PETSc.Sys.Print(f"{ksp.getIterationNumber()} iterations, L2 error {np.sqrt(error.dot(mass * error)):.2e}")
sys.exit(ksp.getConvergedReason() < 0)
