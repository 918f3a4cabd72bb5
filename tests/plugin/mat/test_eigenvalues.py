# TEST ranks=3
"""The SLEPc tutorial, against the exact eigenvalues of a box."""

import itertools
import math
import re

from harness import BIN, LEAK, run, skip

PROGRAM = BIN / "eigenvalues"
SIDES = 1, 1.2, 1.5
MESH = "-dm_fasdg_upper 1,1.2,1.5 -dm_fasdg_faces 2,2,2 -eps_nev 4 -malloc_dump"
LOCAL = "-dm_fasdg_levels p1,p4,p5 -dm_fasdg_local_levels 1 -dm_fasdg_refine_boundary xmin"

if not PROGRAM.exists():
    skip("SLEPc was not found")

# Waves between Dirichlet boundaries start at the number 1, and between Neumann ones at 0.
for options, first, ranks in [
    ("-dm_fasdg_degree 5", 1, 1),
    (f"{LOCAL} -dm_fasdg_neumann all", 0, 3),
    ("-dm_fasdg_degree 5 -dm_mat_type aij -eps_target 15", 1, 1),
]:
    waves = itertools.product(range(first, 4), repeat=3)
    exact = sorted(sum((math.pi * k / side) ** 2 for k, side in zip(wave, SIDES, strict=True)) for wave in waves)
    result = run([str(PROGRAM), *f"{MESH} {options} -st_ksp_max_it 15".split()], ranks)
    found = [float(value) for value in re.findall(r"eigenvalue \d+: (\S+)", result.output)]
    assert result.code == 0 and len(found) == 4 and not LEAK.search(result.output), result.output
    for value, expected in zip(found, exact, strict=False):
        assert abs(value - expected) < 1e-4 * max(expected, 1), f"{options}: {found}, not {exact[:4]}"
