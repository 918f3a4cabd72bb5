"""The DOLFINx tutorial, beside a direct solve."""

# TEST ranks=2
import re
import sys

from harness import SANITIZE, SOURCE, run, skip

if SANITIZE:
    skip("Python cannot load a library that is built with sanitizers")
probe = run([sys.executable, "-c", "import dolfinx, fasdg"])
if probe.code:
    skip(f"DOLFINx is missing, or is for another PETSc: {probe.output.splitlines()[-1:]}")


def solve(options, ranks):
    result = run([sys.executable, str(SOURCE / "examples/dolfinx_poisson.py"), *options.split()], ranks)
    found = re.search(r"(\d+) iterations, largest error (\S+)", result.output)
    assert result.code == 0 and found, result.output
    print(f"{options}, {ranks} ranks: {found[0]}")
    return int(found[1]), float(found[2])


for options in "-degree 2 -cells 6", "-degree 3", "-degree 4 -dim 2 -cells 5", "-degree 5 -dim 2 -cells 3":
    direct = solve(f"{options} -ksp_type preonly -pc_type lu", 1)[1]
    for ranks in 1, 3:
        iterations, error = solve(options, ranks)
        assert iterations <= 10 and abs(error - direct) < 1e-3 * direct + 1e-9, (options, iterations, error, direct)
