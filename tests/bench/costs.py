#!/usr/bin/env python3
"""Measures how fasdg's cost varies, and prints the tables of share/doc/performance.md. Parts:
  degrees  the rough problem at every degree, with a plot
  meshes   curved, reoriented and locally refined meshes beside the box, and the set-up after new coefficients
  sizes    small and large problems, two ranks, and a root of 100,000 cells
  avx2     a second build for AVX2 only
Use an idle machine.
"""

import argparse
import itertools
import json
import os
import random
import shlex
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import BIN, SOURCE, solve  # noqa: E402
from peers import run_fasdg  # noqa: E402
from runs import build, execute, header, row  # noqa: E402

Report = dict[str, Any]


def rough(degree: int, cells: int, options: str = "-repeat 2", folder: Path = BIN.parent) -> Report:
    return run_fasdg(folder, 3, degree, cells, "rough", options)


def cost(report: Report, key: str = "solve_seconds") -> float:
    return float(1e9 * report[key] / report["unknowns"])


def peak(report: Report) -> float:
    """Bytes for each unknown, above those of the bare program."""
    return float((report["peak_bytes"] - rough(1, 1)["peak_bytes"]) / report["unknowns"])


def figure_row(label: str, value: float, digits: int = 2) -> None:
    row(label, f"{value:.{digits}f}")


def degrees(settings: argparse.Namespace) -> None:
    import matplotlib.pyplot as plot

    counts = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48]  # so that every box coarsens alike
    runs = {}
    for degree in range(1, 33):
        cells = min(counts, key=lambda count, n=degree + 1: abs(count * n - 88))  # type: ignore[misc]
        runs[degree] = rough(degree, cells, "-repeat 2 -time_operator")
    header("Degree", *map(str, runs))
    row("Iterations", *(run["iterations"] for run in runs.values()))
    row("Solve, ns", *(f"{cost(run):.0f}" for run in runs.values()))
    row("Operator, ns", *(f"{cost(run, 'operator_seconds'):.1f}" for run in runs.values()))
    figure, axes = plot.subplots(1, 2, figsize=(9, 3), layout="constrained")
    for pane, key, title in zip(axes, ("solve_seconds", "operator_seconds"), ("Rough solve", "Operator"), strict=True):
        pane.plot(list(runs), [cost(run, key) for run in runs.values()], "o-", markersize=3)
        pane.set(xlabel="degree", ylabel="ns per unknown", title=title, ylim=0)
        pane.grid(alpha=0.3)
    figure.savefig(settings.plot, dpi=80)


def write_turned_box(file: Path, cells: int) -> None:
    """A Gmsh file of the unit cube in which each cell's axes are turned at random."""
    generator, side = random.Random(1), range(cells + 1)
    corners = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
    numbers = {node: i + 1 for i, node in enumerate(itertools.product(side, repeat=3))}
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(numbers))]
    lines += [f"{i} " + " ".join(repr(x / cells) for x in node) for node, i in numbers.items()]
    lines += ["$EndNodes", "$Elements", str(cells**3)]
    for i, cell in enumerate(itertools.product(range(cells), repeat=3)):
        axes, flips = generator.sample(range(3), 3), generator.choices((0, 1), k=3)
        nodes = (tuple(cell[a] + (corner[axes[a]] ^ flips[a]) for a in range(3)) for corner in corners)
        lines.append(f"{i + 1} 5 2 1 1 " + " ".join(str(numbers[node]) for node in nodes))
    file.write_text("\n".join([*lines, "$EndElements", ""]))


def meshes(settings: argparse.Namespace) -> None:
    header("At p = 8", "Measured")
    box = rough(8, 16, "-time_operator")
    shell = rough(8, 16, "-time_operator -dm_fasdg_shape shell")
    figure_row("Bytes per unknown, box", peak(box), 0)
    figure_row("Bytes per unknown, shell", peak(shell), 0)
    figure_row("Curved operator over Cartesian", shell["operator_seconds"] / box["operator_seconds"])
    with tempfile.TemporaryDirectory() as folder:
        write_turned_box(Path(folder, "turned.msh"), 12)
        levels = "-repeat 2 -dm_fasdg_levels p1,p2,p4,p8"
        plain = cost(rough(8, 12, levels))
        for label, options in (
            ("Randomly oriented cells", ""),
            ("The same with `-dm_fasdg_keep_axes`", "-dm_fasdg_keep_axes"),
        ):
            turned = rough(8, 12, f"{levels} -dm_fasdg_filename {folder}/turned.msh {options}")
            row(f"{label}: solve over that of aligned ones", f"{cost(turned) / plain:.2f}")
    local = rough(8, 8, "-dm_refine 2 -dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0.5,0.5,0.5,0.25")
    each = cost(local) / local["iterations"] / (cost(box) / box["iterations"])
    row("Two local levels: an iteration per unknown over the box's", f"{each:.2f}")
    for shape in ("box", "shell"):
        options = f"-dm_fasdg_shape {shape} -dm_fasdg_degree 8 -dm_fasdg_faces 12"
        for change, cycles in json.loads(execute([str(BIN / "update"), *shlex.split(options)])[0]).items():
            figure_row(f"Set-up after a new {change} on the {shape}, in cycles", cycles)


def sizes(settings: argparse.Namespace) -> None:
    header("Rough problem", "Unknowns", "Iterations", "Set-up, s", "Solve, s", "Solve, ns per unknown", "Peak, GB")
    runs = {}
    for degree, cells, repeat in ((8, 4, 50), (8, 16, 2), (8, 24, 1), (8, 36, 1), (4, 47, 1)):
        run = runs[cells] = rough(degree, cells, f"-repeat {repeat}")
        figures = (f"{run[key]:.2f}" for key in ("setup_seconds", "solve_seconds"))
        memory = f"{run['peak_bytes'] / 1e9:.2f}"
        row(
            f"{cells}³ cells, p = {degree}",
            f"{run['unknowns']:,}",
            run["iterations"],
            *figures,
            f"{cost(run):.0f}",
            memory,
        )
    header("Time per unknown at p = 8", "Measured")
    figure_row("34 million unknowns over 3 million", cost(runs[36]) / cost(runs[16]))
    figure_row("47,000 unknowns, solved again and again, over 3 million", cost(runs[4]) / cost(runs[16]))
    pair = solve("-problem random -dm_fasdg_degree 8 -dm_fasdg_faces 16 -repeat 3", ranks=2)
    figure_row("One rank over two", runs[16]["solve_seconds"] / pair["solve_seconds"])


def avx2(settings: argparse.Namespace) -> None:
    folder = SOURCE / "build-avx2"
    flags = ["-DFASDG_NATIVE=OFF", "-DCMAKE_C_FLAGS=-march=x86-64-v3"]
    execute(["cmake", "-S", str(SOURCE), "-B", str(folder), "-G", "Ninja", *flags])
    build(SOURCE, folder, ["fasdg-program"])
    header("AVX2 only, over this machine's best", "Solve", "Operator")
    for degree in (4, 8, 16):
        wide = rough(degree, 128 // degree, "-time_operator")
        os.environ["LIBXSMM_TARGET"] = "hsw"
        narrow = rough(degree, 128 // degree, "-time_operator", folder)
        del os.environ["LIBXSMM_TARGET"]
        row(f"p = {degree}", *(f"{narrow[key] / wide[key]:.2f}" for key in ("solve_seconds", "operator_seconds")))


def main() -> None:
    parts = {part.__name__: part for part in (degrees, meshes, sizes, avx2)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--plot", type=Path, default=SOURCE / "share/doc/degrees.png")
    settings = parser.parse_args()
    build(SOURCE, BIN.parent, ["fasdg-program", "update"])
    for part in settings.parts:
        parts[part](settings)


if __name__ == "__main__":
    main()
