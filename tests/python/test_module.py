# TEST ranks=2
"""The Python module and its tutorial, and petsc4py alone with -dll_append."""

import os
import re
import sys
from pathlib import Path

from harness import LEAK, LIBRARY, SANITIZE, SOURCE, run, skip

if SANITIZE:
    skip("Python cannot load a library that is built with sanitizers")
probe = run([sys.executable, "-c", "import petsc4py; print(petsc4py.get_config()['PETSC_DIR'])"])
if probe.code:
    skip("there is no petsc4py")
theirs, ours = probe.output.split()[-1], os.environ.get("FASDG_PETSC_DIR")
if ours and Path(theirs, "include").resolve() != Path(ours, "include").resolve():
    skip(f"petsc4py is for the PETSc in {theirs}, and fasdg for that in {ours}")

errors = []
for ranks, degree in [(1, 3), (2, 6)]:
    result = run([sys.executable, str(SOURCE / "examples/poisson.py"), "-dm_fasdg_degree", str(degree)], ranks)
    found = re.search(r"(\d+) iterations, L2 error (\S+)", result.output)
    assert result.code == 0 and found and int(found[1]) <= 10, result.output
    errors.append(float(found[2]))
assert errors[0] < 2e-3 and errors[1] < 1e-6, errors

for ranks in (1, 3):
    result = run([sys.executable, str(SOURCE / "tests/python/checks.py"), str(SOURCE), "-malloc_dump"], ranks)
    assert result.code == 0 and not LEAK.search(result.output), result.output

WITHOUT_MODULE = """
import sys, petsc4py
petsc4py.init(sys.argv)
from petsc4py import PETSc
dm = PETSc.DM().create()
dm.setType("fasdg")
dm.setUp()
ksp, b = PETSc.KSP().create(), dm.createGlobalVec()
b.set(1)
ksp.setOperators(dm.createMatrix())
ksp.setFromOptions()
ksp.solve(b, b.duplicate())
assert ksp.getConvergedReason() > 0 and ksp.getIterationNumber() < 10
"""
result = run(
    [sys.executable, "-c", WITHOUT_MODULE, "-dll_append", str(LIBRARY), "-ksp_type", "ipcg", "-pc_type", "fasmg"]
)
assert result.code == 0, result.output
