#!/usr/bin/env python3
"""Adaptation on the L-shaped domain. Prints the table of share/doc/adaptation.md, and draws its picture.

The results do not depend on the machine.
"""

import argparse
import shlex
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from cylinder import read_arrays  # noqa: E402
from harness import SOURCE, solve  # noqa: E402
from runs import header, row  # noqa: E402

Curve = list[tuple[int, float]]  # unknowns and energy error

CASE = f"{shlex.quote(str(SOURCE / 'share/cases/corner.yaml'))} -adapt_max_levels 24"
ADAPTIVE = {
    "h, degree 1": "-dm_fasdg_degree 1 -adapt_passes 16",
    "h, degree 2": "-dm_fasdg_degree 2 -adapt_passes 20",
    "hp, from degree 1": "-dm_fasdg_degree 1 -adapt_hp -adapt_passes 23",
}


def compute(picture: Path) -> dict[str, Curve]:
    """The picture is that of the last run."""
    case = f"{CASE} -output {shlex.quote(str(picture))}"
    uniform = [solve(f"{case} -adapt_passes 0 -dm_refine {times}") for times in range(7)]
    runs = {"uniform, degree 4": uniform} | {name: solve(f"{case} {more}")["passes"] for name, more in ADAPTIVE.items()}
    return {name: [(step["unknowns"], step["error_energy"]) for step in steps] for name, steps in runs.items()}


def draw(curves: dict[str, Curve], picture: Path, target: Path) -> None:
    import numpy as np
    from matplotlib.figure import Figure

    arrays = read_arrays(picture)
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    mesh, errors = figure.subplots(1, 2, width_ratios=(1, 1.3))
    for cell in np.split(arrays["Points"], arrays["offsets"][:-1, 0]):
        (left, bottom, _), (right, top, _) = cell.min(axis=0), cell.max(axis=0)
        mesh.fill([left, right, right, left], [bottom, bottom, top, top], facecolor="0.93", edgecolor="0.2", lw=0.5)
    mesh.set(aspect="equal", title=f"hp: degree {arrays['degree'].max()}, {arrays['level'].max() + 1} levels")
    for name, curve in curves.items():
        errors.loglog(*zip(*curve, strict=True), ".-", label=name)
    errors.set(xlabel="unknowns", ylabel="energy error")
    errors.legend(frameon=False)
    figure.savefig(target, dpi=85)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--figure", type=Path, help="draws into this file; needs matplotlib")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        picture = Path(folder, "corner.vtu")
        curves = compute(picture)
        header("Refinement", "Solves", "Unknowns", "Energy error")
        for name, curve in curves.items():
            row(name, len(curve), f"{curve[-1][0]:,}", f"{curve[-1][1]:.1e}")
        if arguments.figure:
            draw(curves, picture, arguments.figure)


if __name__ == "__main__":
    main()
