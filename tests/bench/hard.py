#!/usr/bin/env python3
"""Solves hard problems with a random load to 1e-8, with default options on one rank, and prints a Markdown table.

It gives the iterations at several degrees. The other columns are for degree 4: the iterations under cg, set-up plus
solve per unknown over that of the uniform box, the bytes per unknown, and the iterations of the best of three settings
of hypre with its set-up plus solve over fasdg's. Build the target fasdg-program first, and use an idle machine.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import SOURCE  # noqa: E402
from runs import (  # noqa: E402
    Cost,
    best,
    best_hypre,
    bytes_per_unknown,
    header,
    measure,
    programs_of,
    row,
)

CELLS = {2: 18, 4: 12, 8: 6}  # in each direction, times --scale
CLOSED = "-dm_fasdg_neumann all"


def cases(cells: int) -> dict[str, str]:
    box = f"-dm_fasdg_faces {cells},{cells},{cells}"
    kershaw = f"{box} -dm_fasdg_shape kershaw -dm_fasdg_kershaw_epsilon"
    return {
        "Uniform box": box,
        "Shell": f"{box} -dm_fasdg_shape shell",
        "Diamond": f"-dm_fasdg_shape diamond -dm_fasdg_faces {cells // 2},{cells // 2},{cells}",
        "Blade": f"-dm_fasdg_filename '{SOURCE}/share/meshes/blade.msh'",
        "Kershaw, ε = 0.3": f"{kershaw} 0.3",
        "Kershaw, ε = 0.05": f"{kershaw} 0.05",
        "Plates of 48 : 1": f"{box} -dm_fasdg_upper 1,48,48",
        "Plates of 1000 : 1, closed": f"{box} -dm_fasdg_upper 1000,1000,1 {CLOSED}",
        "Needles of 48 : 1": f"{box} -dm_fasdg_upper 48,1,1",
        "Needles of 1000 : 1, closed": f"{box} -dm_fasdg_upper 1000,1,1 {CLOSED}",
        "Layer graded 1000 : 1": f"{box} -dm_fasdg_grading 1,1,1000",
        "Layer graded 1000 : 1, closed": f"{box} -dm_fasdg_grading 1,1,1000 {CLOSED}",
        "Checkerboard ν, 1 and 1e6": f"{box} -diffusivity checkerboard -contrast 1e6",
        "Random ν by cell, 1 to 1e6": f"{box} -diffusivity patches -contrast 1e6",
        "Random ν by node, 1 to 3": f"{box} -diffusivity noise -contrast 3",
        "Random ν by node, 1 to 1000": f"{box} -diffusivity noise -contrast 1000",
    }


def options(name: str, degree: int, scale: int) -> str:
    return f"{cases(scale * CELLS[degree])[name]} -dm_fasdg_degree {degree} -ksp_rtol 1e-8"


def iterations(cost: Cost | None) -> object:
    return cost.iterations if cost else "fails"


def in_turn(first: str, second: str, programs: Path | None = None) -> tuple[Cost | None, Cost | None]:
    """The best of three rounds, so that a slow spell of the machine hits both alike."""
    pairs = [(measure(first), measure(second, programs, limit=60) if programs else measure(second)) for _ in range(3)]
    return best([pair[0] for pair in pairs]), best([pair[1] for pair in pairs])


def table(names: list[str], scale: int) -> None:
    header("Case", *(f"p = {p}" for p in CELLS), "`cg`", "Time over the box's", "Bytes", "hypre", "Its time")
    for name in names:
        case = options(name, 4, scale)
        ours, box = in_turn(case, options("Uniform box", 4, scale))
        if not ours or not box:
            sys.exit(f"fasdg {case} failed")
        hypre = best_hypre(case, 10 + 30 * ours.total)
        row(
            name,
            *(iterations(ours if p == 4 else measure(options(name, p, scale))) for p in CELLS),
            iterations(measure(f"{case} -ksp_type cg")),
            f"{ours.total / ours.unknowns / (box.total / box.unknowns):.1f}",
            f"{bytes_per_unknown(ours):.0f}",
            iterations(hypre),
            f"{hypre.total / ours.total:.1f}" if hypre else "",
        )


def beside(commit: str, names: list[str], scale: int) -> None:
    programs = programs_of(commit)
    header("Case", "Iterations", f"Those of {commit}", "Its set-up and solve over ours")
    for name in names:
        ours, theirs = in_turn(options(name, 4, scale), options(name, 4, scale), programs)
        ratio = f"{theirs.total / ours.total:.2f}" if ours and theirs else ""
        row(name, iterations(ours), iterations(theirs), ratio)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scale", type=int, default=1, help="a factor on the cells in each direction")
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="the cases with one of these words")
    parser.add_argument("--against", metavar="COMMIT", help="compares with this commit at degree 4 instead")
    settings = parser.parse_args()
    names = [name for name in cases(2) if any(word in name for word in settings.only)]
    if settings.against:
        beside(settings.against, names, settings.scale)
    else:
        table(names, settings.scale)


if __name__ == "__main__":
    main()
