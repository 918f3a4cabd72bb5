#!/usr/bin/env python3
"""Solves the rough problem with default options on every mesh of a folder, and prints Markdown tables.

Times are in ns per unknown, and memory in bytes per unknown. Each time is the best of several rounds, in which all
solvers take turns. Build the target fasdg-program first, and use an idle machine.
"""

import argparse
import shlex
import statistics
from pathlib import Path

from runs import Cost, best, best_hypre, bytes_per_unknown, header, measure, programs_of, row

WALLS = {"dirichlet": "", "closed": "-dm_fasdg_neumann all"}


def figures(options: str, earlier: Path | None, settings: argparse.Namespace) -> dict[str, float | None]:
    ours: Cost | None = None
    theirs: Cost | None = None
    for number in range(settings.rounds):
        ours = best([ours, measure(f"{options} {settings.options}", ranks=settings.ranks)])
        if ours and earlier and (theirs or not number):
            theirs = best([theirs, measure(options, earlier, settings.ranks, 10 + 30 * ours.total)])
    if not ours:
        raise SystemExit(f"fasdg {options} failed")
    result: dict[str, float | None] = {
        "Iterations": ours.iterations,
        "Set-up": 1e9 * ours.setup / ours.unknowns,
        "Solve": 1e9 * ours.solve / ours.unknowns,
    }
    if settings.ranks == 1:
        result["Bytes"] = bytes_per_unknown(ours)
    if earlier:
        result[f"{settings.against}: iterations"] = theirs.iterations if theirs else None
        result["its solve over ours"] = theirs.solve / ours.solve if theirs else None
        result["its total over ours"] = theirs.total / ours.total if theirs else None
    if settings.hypre:
        hypre = best_hypre(options, 10 + 30 * ours.total)
        result["hypre: iterations"] = hypre.iterations if hypre else None
        result["hypre: total over ours"] = hypre.total / ours.total if hypre else None
    return result


def show(figure: float | None) -> str:
    return "fails" if figure is None else f"{figure:.0f}" if figure >= 10 or figure % 1 == 0 else f"{figure:.2f}"


def table(meshes: list[Path], options: str, earlier: Path | None, settings: argparse.Namespace) -> None:
    rows = []
    for mesh in meshes:
        rows.append(figures(f"-dm_fasdg_filename {shlex.quote(str(mesh))} {options}", earlier, settings))
        if len(rows) == 1:
            header("Mesh", *rows[0])
        row(mesh.stem, *map(show, rows[-1].values()))
    columns = [[figure for line in rows if (figure := line[key])] for key in rows[0]]
    row("Geometric mean", *(show(statistics.geometric_mean(c) if c else None) for c in columns))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("meshes", type=Path, nargs="+", help="mesh files, or folders of them")
    parser.add_argument("--degrees", type=int, nargs="+", default=[4])
    parser.add_argument("--walls", nargs="+", choices=list(WALLS), default=list(WALLS))
    parser.add_argument("--tolerance", default="1e-8")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--against", metavar="COMMIT", help="also runs this commit, which it builds in the cache")
    parser.add_argument("--hypre", action="store_true", help="also runs the best of three settings of hypre, on 1 rank")
    parser.add_argument("--options", default="", help="more options for this build, as --options='-a 1 -b'")
    settings = parser.parse_args()
    meshes = [
        mesh
        for path in settings.meshes
        for mesh in (sorted([*path.glob("*.msh"), *path.glob("*.inp")]) if path.is_dir() else [path])
    ]
    if not meshes:
        parser.error("found no .msh or .inp file")
    earlier = programs_of(settings.against) if settings.against else None
    for degree in settings.degrees:
        for walls in settings.walls:
            print(f"\nDegree {degree}, {walls} walls, to {settings.tolerance}")
            table(meshes, f"-dm_fasdg_degree {degree} -ksp_rtol {settings.tolerance} {WALLS[walls]}", earlier, settings)


if __name__ == "__main__":
    main()
