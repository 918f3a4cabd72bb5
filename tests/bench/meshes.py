#!/usr/bin/env python3
"""Solves the rough problem with default options on every mesh of a folder, and prints Markdown tables.

Times are in ns per unknown, and memory in bytes per unknown. Each time is the best of several rounds, in which all
solvers take turns. A rival's times are multiples of fasdg's, for the solve and for the total with the set-up.
Build the target fasdg-program first, and use an idle machine.
"""

import argparse
import shlex
import statistics
from collections.abc import Callable
from pathlib import Path

from hybrid import best_hybrid
from runs import Cost, best, best_hypre, bytes_per_unknown, header, measure, programs_of, row

WALLS = {"dirichlet": "", "closed": "-dm_fasdg_neumann all"}

Figures = dict[str, float | None]


def compare(name: str, theirs: Cost | None, ours: Cost) -> Figures:
    return {
        f"{name}: iterations": theirs.iterations if theirs else None,
        f"{name}: solve": theirs.solve / ours.solve if theirs else None,
        f"{name}: total": theirs.total / ours.total if theirs else None,
    }


def figures(mesh: Path, degree: int, walls: str, settings: argparse.Namespace) -> Figures:
    options = f"-dm_fasdg_filename {shlex.quote(str(mesh))} -dm_fasdg_degree {degree} {WALLS[walls]}"
    options += f" -ksp_rtol {settings.tolerance}" + (" -dm_fasdg_periodic none" if settings.peer else "")
    rivals: dict[str, Callable[[float], Cost | None]] = {}
    if settings.against:
        rivals[settings.against] = lambda limit: measure(options, programs_of(settings.against), settings.ranks, limit)
    if settings.peer and walls == "dirichlet":
        rivals["deal.II"] = lambda limit: best_hybrid(mesh, degree, settings.tolerance, limit)
    if degree in settings.hypre:
        rivals["hypre"] = lambda limit: best_hypre(options, limit)
    ours: Cost | None = None
    theirs: dict[str, Cost | None] = {}
    for number in range(settings.rounds):
        ours = best([ours, measure(f"{options} {settings.options}", ranks=settings.ranks)])
        if not ours:
            raise SystemExit(f"fasdg {options} failed")
        for name, rival in rivals.items():
            if not number or theirs[name]:  # one that has failed is not run again
                theirs[name] = best([theirs.get(name), rival(10 + 30 * ours.total)])
    assert ours
    result: Figures = {
        "Iterations": ours.iterations,
        "Set-up": 1e9 * ours.setup / ours.unknowns,
        "Solve": 1e9 * ours.solve / ours.unknowns,
    }
    if settings.ranks == 1:
        result["Bytes"] = bytes_per_unknown(ours)
    for name in rivals:
        result |= compare(name, theirs[name], ours)
    return result


def show(figure: float | None) -> str:
    return "fails" if figure is None else f"{figure:.0f}" if figure >= 10 or figure % 1 == 0 else f"{figure:.2f}"


def table(meshes: list[Path], degree: int, walls: str, settings: argparse.Namespace) -> dict[str, Figures]:
    rows: dict[str, Figures] = {}
    print(f"\nDegree {degree}, {walls} walls, to {settings.tolerance}")
    for mesh in meshes:
        line = rows[mesh.stem] = figures(mesh, degree, walls, settings)
        if len(rows) == 1:
            header("Mesh", *line)
        row(mesh.stem, *map(show, line.values()))
    columns = [[figure for other in rows.values() if (figure := other[key])] for key in line]
    row("Geometric mean", *(show(statistics.geometric_mean(c) if c else None) for c in columns))
    return rows


def plot(tables: dict[str, dict[str, Figures]], file: Path) -> None:
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(
        1, len(tables), sharex=True, sharey=True, squeeze=False, figsize=(3 + 4 * len(tables), 3.6)
    )
    for axes, (title, rows) in zip(panels[0], tables.items(), strict=True):
        for name, marker, colour in (("fasdg", "o", "C0"), ("deal.II", "s", "C1"), ("hypre", "^", "C2")):
            times = {
                mesh: ratio * (line["Solve"] or 0) / 1000
                for mesh, line in rows.items()
                if (ratio := 1 if name == "fasdg" else line.get(f"{name}: solve"))
            }
            axes.plot(list(times.values()), list(times), marker, color=colour, label=name)
        axes.set(title=title, xscale="log", xlabel="Solve, µs per unknown")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    panels[0][0].invert_yaxis()
    panels[0][-1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.tight_layout()
    figure.savefig(file, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("meshes", type=Path, nargs="+", help="mesh files, or folders of them")
    parser.add_argument("--degrees", type=int, nargs="+", default=[4])
    parser.add_argument("--walls", nargs="+", choices=list(WALLS), default=list(WALLS))
    parser.add_argument("--tolerance", default="1e-8")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--against", metavar="COMMIT", help="also runs this commit, which it builds in the cache")
    parser.add_argument("--peer", action="store_true", help="also runs hybrid.py's peer, and drops periodicity")
    parser.add_argument(
        "--hypre", type=int, nargs="+", default=[], metavar="P", help="also runs hypre at these degrees"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draws the solve times")
    parser.add_argument("--options", default="", help="more options for this build, as --options='-a 1 -b'")
    settings = parser.parse_args()
    meshes = [
        mesh
        for path in settings.meshes
        for mesh in (sorted([*path.glob("*.msh"), *path.glob("*.inp")]) if path.is_dir() else [path])
    ]
    if not meshes:
        parser.error("found no .msh or .inp file")
    if settings.ranks > 1 and (settings.peer or settings.hypre):
        parser.error("the peer and hypre run on one rank")
    tables = {
        f"Degree {degree}" + (f", {walls}" if len(settings.walls) > 1 else ""): table(meshes, degree, walls, settings)
        for degree in settings.degrees
        for walls in settings.walls
    }
    if settings.plot:
        plot(tables, settings.plot)


if __name__ == "__main__":
    main()
