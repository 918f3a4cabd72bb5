# TEST ranks=2
"""The Python tutorial, on the library as -dll_append loads it."""

import os
import re
import sys
from pathlib import Path

from harness import LIBRARY, SANITIZE, SOURCE, run, skip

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
    options = ["-dll_append", str(LIBRARY), "-dm_fasdg_degree", str(degree)]
    result = run([sys.executable, str(SOURCE / "examples/poisson.py"), *options], ranks)
    found = re.search(r"(\d+) iterations, L2 error (\S+)", result.output)
    assert result.code == 0 and found and int(found[1]) <= 10, result.output
    errors.append(float(found[2]))
assert errors[0] < 2e-3 and errors[1] < 1e-6, errors
