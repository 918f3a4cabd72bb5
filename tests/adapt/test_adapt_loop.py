"""The program's adaptation loop."""

import math
from itertools import pairwise

from harness import fasdg, solve

FRONT = "-problem front -dm_fasdg_levels p1,p2,p4 -ksp_rtol 1e-9"


def column(report, key):
    return [entry[key] for entry in report["passes"]]


def cut_cells(cells):
    """The cells of a uniform mesh that the wave front passes through."""
    corners = [(i, j, k) for i in range(cells) for j in range(cells) for k in range(cells)]
    radii = [[math.hypot(*((i + end) / cells + 0.05 for i in corner)) for end in (0, 1)] for corner in corners]
    return sum(near < 0.7 < far for near, far in radii)


def test_exact_indicator():
    report = solve(f"{FRONT} -adapt_indicator exact -adapt_passes 9 -adapt_max_levels 5 -adapt_refine 1")
    assert [level["active"] for level in report["levels"][:3]] == [64] * 3 and len(report["levels"]) == 5
    assert report["levels"][4]["active"] == 8 * cut_cells(8)
    assert len(report["passes"]) == 3, "the loop ends when nothing is left to refine"
    assert all(report[key] == report["passes"][-1][key] for key in ("unknowns", "error_l2", "error_energy"))
    assert all(min(column(report, f"{step}_seconds")[1:]) > 0 for step in ("adapt", "setup", "solve"))
    uniform = solve(f"{FRONT} -dm_refine 2")
    assert report["error_energy"] < 1.05 * uniform["error_energy"] and report["unknowns"] < uniform["unknowns"] / 4


def test_estimator_on_any_ranks():
    alone, together = (solve(f"{FRONT} -adapt_passes 3", ranks) for ranks in (1, 3))
    assert len(alone["passes"]) == 4 and column(alone, "unknowns") == column(together, "unknowns")
    for key in ("error_energy", "error_estimate"):
        assert all(
            math.isclose(a, b, rel_tol=1e-5) for a, b in zip(column(alone, key), column(together, key), strict=True)
        )
        assert all(after < before for before, after in pairwise(column(alone, key)))


def test_tolerance_and_degree():
    report = solve("-wavenumber 5 -dm_fasdg_degree 2 -adapt_hp -adapt_passes 20 -adapt_tolerance 0.01")
    estimates = column(report, "error_estimate")
    assert estimates[-1] <= 0.01 < estimates[-2] and report["error_energy"] < 0.01
    assert report["levels"][-1]["degree"] > 2
    report = solve(f"{FRONT} -adapt_hp -adapt_passes 20 -adapt_max_unknowns 20000")
    assert report["unknowns"] >= 20000 > report["passes"][-2]["unknowns"] and report["levels"][-1]["degree"] == 4


def test_ends_and_refusals():
    assert "passes" not in solve("-dm_fasdg_degree 1")
    run = fasdg(f"{FRONT} -adapt_passes 2 -ksp_max_it 1")
    assert run.code == 1 and len(run.report["passes"]) == 1 and "  0 Adapt unknowns" in run.output
    for options, message in (
        ("-adapt_passes -1", "0 or more"),
        ("-adapt_passes 1 -problem random -adapt_indicator exact", "no exact solution"),
        ("-adapt_passes 1 -adapt_refine 2", "sum to 1"),
    ):
        run = fasdg(options)
        assert run.code == 2 and message in run.output, run.output


if __name__ == "__main__":
    for name, test in list(globals().items()):
        if name.startswith("test_"):
            test()
