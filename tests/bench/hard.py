#!/usr/bin/env python3
"""Solves the rough problem to 1e-10 with default options on hard meshes, on one rank, and prints a Markdown table.

Each entry gives the iterations, and the solve time per unknown over that of the uniform box at the same degree.
It is the median of three pairs of runs, or one pair on the slowest mesh.
A run is the better of two solves.
"""

import argparse
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import SOURCE, solve  # noqa: E402

CELLS = {4: 12, 7: 6, 12: 6}  # in each direction, times --scale
ASPECTS = (1, 2, 4, 8, 12, 24, 48)
SLOWEST = "Kershaw, ε = 0.05"


@dataclass
class Cost:
    iterations: int
    seconds: float  # per unknown, or over those of the box


def box(cells: int, stretch: tuple[int, int, int] = (1, 1, 1)) -> str:
    return f"-dm_fasdg_faces {cells},{cells},{cells} -dm_fasdg_upper {','.join(map(str, stretch))}"


def cases(cells: int) -> list[tuple[str, str]]:
    """The name and the options of each."""
    kershaw = f"{box(cells)} -dm_fasdg_shape kershaw -dm_fasdg_kershaw_epsilon"
    return [
        ("Shell", f"{box(cells)} -dm_fasdg_shape shell"),
        ("Aspect ratio 12, plates", box(cells, (12, 12, 1))),
        ("Aspect ratio 12, needles", box(cells, (1, 12, 1))),
        ("Aspect ratio 48, plates", box(cells, (1, 48, 48))),
        ("Aspect ratio 48, needles", box(cells, (48, 1, 1))),
        ("Diamond", f"-dm_fasdg_shape diamond -dm_fasdg_faces {cells // 2},{cells // 2},{cells}"),
        ("Blade", f"-dm_fasdg_filename '{SOURCE}/share/meshes/blade.msh'"),
        ("Kershaw, ε = 0.3", f"{kershaw} 0.3"),
        (SLOWEST, f"{kershaw} 0.05"),
        ("Checkerboard ν, contrast 1e6", f"{box(cells)} -diffusivity checkerboard -contrast 1e6"),
        ("Boundary layer, graded 1000 : 1", f"{box(cells)} -dm_fasdg_grading 1,1,1000"),
        ("κ = 1e3", f"{box(cells)} -kappa 1e3"),
        ("κ = 1e8", f"{box(cells)} -kappa 1e8"),
    ]


def measure(options: str, degree: int) -> Cost:
    options = f"-problem random -dm_fasdg_degree {degree} -repeat 2 {options}"
    print(f"fasdg {options}", file=sys.stderr, flush=True)
    report = solve(options, timeout=3600)
    assert report["residual_reduction"] < 1.05e-10, report
    return Cost(report["iterations"], report["solve_seconds"] / report["unknowns"])


def over_box(options: str, degree: int, scale: int, rounds: int = 3) -> Cost:
    """The median of the ratios. Each has its own run of the box, because a machine's speed drifts."""
    pairs = [(measure(box(scale * CELLS[degree]), degree), measure(options, degree)) for _ in range(rounds)]
    return Cost(pairs[0][1].iterations, statistics.median(case.seconds / unit.seconds for unit, case in pairs))


def table(degrees: list[int], scale: int) -> None:
    boxes = [measure(box(scale * CELLS[degree]), degree) for degree in degrees]
    rows = {"Uniform box": [f"{c.iterations}, {1e9 * c.seconds:.0f} ns" for c in boxes]}
    for degree in degrees:
        for name, options in cases(scale * CELLS[degree]):
            cost = over_box(options, degree, scale, 1 if name == SLOWEST else 3)
            rows.setdefault(name, []).append(f"{cost.iterations}, {cost.seconds:.1f}")
    print(f"| Case | {' | '.join(f'p = {degree}' for degree in degrees)} |\n|---|{'---|' * len(degrees)}")
    for name, entries in rows.items():
        print(f"| {' | '.join([name, *entries])} |")


def figure(degrees: list[int], scale: int, name: Path) -> None:
    from matplotlib import pyplot  # only this part needs it

    canvas, axes = pyplot.subplots(figsize=(6, 3.6), layout="constrained")
    for number, degree in enumerate(degrees):
        for shape, style in (("plates", "o-"), ("needles", "^--")):
            meshes = [box(scale * CELLS[degree], (a, a if shape == "plates" else 1, 1)) for a in ASPECTS[1:]]
            ratios = [1.0] + [over_box(mesh, degree, scale).seconds for mesh in meshes]
            axes.semilogx(ASPECTS, ratios, style, color=f"C{number}", markersize=4, label=f"p = {degree}, {shape}")
    axes.set(xlabel="Aspect ratio", ylabel="Solve time over the uniform box's", ylim=(0, None))
    axes.set_xticks(ASPECTS, map(str, ASPECTS))
    axes.minorticks_off()
    axes.grid(linewidth=0.3)
    axes.legend()
    canvas.savefig(name, dpi=90, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--degrees", type=int, nargs="+", choices=list(CELLS), default=list(CELLS))
    parser.add_argument("--scale", type=int, default=1, help="a factor on the cells in each direction")
    parser.add_argument("--figure", type=Path, help="draws cost against aspect ratio into this PNG file instead")
    arguments = parser.parse_args()
    if arguments.figure:
        figure(arguments.degrees, arguments.scale, arguments.figure)
    else:
        table(arguments.degrees, arguments.scale)


if __name__ == "__main__":
    main()
