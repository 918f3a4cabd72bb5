#!/usr/bin/env python3
"""Measures adaptation on the spherical wave front, and prints the tables of share/doc/adaptation.md. Parts:
  cost     adapting and set-up beside a V-cycle and a solve, and time and memory for each unknown.
  balance  the active elements of each rank
  savings  unknowns beside global refinement at the same energy error. Takes minutes and 5 GB.
Use an idle machine for the cost.
"""

import argparse
import itertools
import json
import math
import re
import shlex
import struct
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import BIN, solve  # noqa: E402
from runs import execute, header, row  # noqa: E402

Report = dict[str, Any]
Curve = list[tuple[float, float]]  # unknowns and energy error

LEVELS = {4: "p1,p2,p4", 8: "p1,p2,p4,p8"}
MAX_LEVELS = 8  # 128^3 cells at degree 4, and 64^3 at degree 8
INDICATORS = ("exact", "estimate")
CENTRE, RADIUS = -0.05, 0.7
TILES = 4


def loop(degree: int, levels: int, indicator: str, passes: int = 40) -> str:
    return (
        f"-problem front -dm_fasdg_levels {LEVELS[degree]} -adapt_max_levels {levels} -adapt_indicator {indicator}"
        f" -adapt_passes {passes}"
    )


class Savings:
    """Runs whose results do not depend on the machine, so that they can be kept."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def run(self, options: str) -> Report:
        file = self.folder / (re.sub(r"\W+", "_", options) + ".json")
        if not file.exists():
            file.write_text(json.dumps(solve(options + " -ksp_rtol 1e-7", timeout=3600)))
        report: Report = json.loads(file.read_text())
        return report

    def uniform(self, degree: int, cells: int, box: str = "") -> float:
        options = f"-problem front -dm_fasdg_degree {degree} -dm_fasdg_faces {cells},{cells},{cells} {box}"
        return float(self.run(options)["error_energy"])

    def tiled(self, degree: int, cells: int) -> float:
        """The error of a global mesh from separate solves, with exact boundary data, on the tiles near the front.
        Tiles that differ only in the order of the axes have the same error."""
        squares = 0.0
        for tile in itertools.combinations_with_replacement(range(TILES), 3):
            lower, upper = ([(i + end) / TILES for i in tile] for end in (0, 1))
            if math.dist(lower, [CENTRE] * 3) < RADIUS + 0.03 and math.dist(upper, [CENTRE] * 3) > RADIUS - 0.03:
                box = f"-dm_fasdg_lower {','.join(map(str, lower))} -dm_fasdg_upper {','.join(map(str, upper))}"
                squares += len(set(itertools.permutations(tile))) * self.uniform(degree, cells // TILES, box) ** 2
        return math.sqrt(squares)

    def reference(self, degree: int) -> Curve:
        """Global refinement. The last mesh is too large for a small machine, and is tiled."""
        last = 512 // degree
        sizes = [cells for cells in (4, 8, 16, 32, 64, 128) if cells <= last]
        return [
            ((cells * (degree + 1)) ** 3, self.uniform(degree, cells) if cells < last else self.tiled(degree, cells))
            for cells in sizes
        ]

    def adaptive(self, degree: int, levels: int, indicator: str) -> Curve:
        report = self.run(f"{loop(degree, levels, indicator)} -dm_fasdg_coupling conservative")
        return [(entry["unknowns"], entry["error_energy"]) for entry in report["passes"]]


def unknowns_for(reference: Curve, error: float) -> float:
    """Interpolated on logarithmic scales, or carried on along the last piece."""
    pieces = list(itertools.pairwise(reference))
    (n0, e0), (n1, e1) = next((piece for piece in pieces if piece[1][1] <= error), pieces[-1])
    return float(n0 * (n1 / n0) ** (math.log(error / e0) / math.log(e1 / e0)))


def savings(runs: Savings) -> None:
    header("p", "Levels", "Indicator", "Solves", "Energy error", "Unknowns", "Global", "Saved")
    for degree, levels, indicator in itertools.product(LEVELS, (MAX_LEVELS - 1, MAX_LEVELS), INDICATORS):
        curve = runs.adaptive(degree, levels, indicator)
        unknowns, error = curve[-1]
        needed = unknowns_for(runs.reference(degree), error)
        sizes = (f"{error:.3g}", f"{unknowns / 1e6:.2f} M", f"{needed / 1e6:.0f} M")
        row(degree, levels, indicator, len(curve), *sizes, f"{1 - unknowns / needed:.1%}")
    header("p", "Global mesh", "Error, run whole", "Error, tiled")
    for degree in LEVELS:
        for cells in (256 // degree, 512 // degree):
            whole = f"{runs.uniform(degree, cells):.4g}" if cells < 512 // degree else "not run"
            row(degree, f"{cells}³", whole, f"{runs.tiled(degree, cells):.4g}")
    header("p", "Coupling", "Unknowns", "Energy error", "L² error", "Iterations")
    for degree, coupling in itertools.product(LEVELS, ("conservative", "frozen")):
        passes = MAX_LEVELS - 2 - LEVELS[degree].count(",")  # one for each level, so both get much the same mesh
        last = runs.run(f"{loop(degree, MAX_LEVELS - 1, 'exact', passes)} -dm_fasdg_coupling {coupling}")
        errors = (f"{last[key]:.4g}" for key in ("error_energy", "error_l2"))
        row(degree, coupling, last["unknowns"], *errors, last["iterations"])


def balance() -> None:
    header("Ranks", "Levels", "Largest level", "Largest difference between ranks")
    for ranks in (2, 3, 4):
        levels = solve(loop(4, 6, "exact") + " -ksp_rtol 1e-7", ranks)["levels"]
        spread = max(level["max_active_per_rank"] - level["min_active_per_rank"] for level in levels)
        row(ranks, len(levels), max(level["active"] for level in levels), spread)


def timed(options: str) -> tuple[Report, str, int]:
    """The report, the output and the peak memory of a run on one core."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "report.json")
        output, memory = execute([str(BIN / "fasdg"), *shlex.split(options), "-ksp_rtol", "1e-8", "-report", str(file)])
        return json.loads(file.read_text()), output, memory


def cost() -> None:
    header("p", "Passes", "Unknowns", "Estimate / V-cycle", "Adapt / V-cycle", "(Adapt + set-up) / solve")
    for degree in LEVELS:
        report, output, _ = timed(loop(degree, MAX_LEVELS - 1, "estimate") + " -log_view")
        passes = report["passes"]
        cycles = float(next(line for line in output.splitlines() if line.startswith("PCApply ")).split()[3])
        cycle = sum(p["solve_seconds"] / p["iterations"] for p in passes[1:])
        cycle *= cycles / sum(p["solve_seconds"] for p in passes)  # an iteration also applies the operator
        estimate, adapt, setup, solving = (
            sum(p[f"{step}_seconds"] for p in passes[1:]) for step in ("estimate", "adapt", "setup", "solve")
        )
        ratios = (estimate / cycle, adapt / cycle, (adapt + setup) / solving)
        row(degree, len(passes) - 1, report["unknowns"], *(f"{ratio:.2f}" for ratio in ratios))
    scaling()


def scaling() -> None:
    """The second box has a corner next to the tip of the solution's cone, where each level adds only a few leaves."""
    header("Refined at", "Finest level, if global", "Unknowns", "Adapt + set-up, ns", "4 iterations, ns", "Peak bytes")
    start = timed("-dm_fasdg_levels p1")[2]
    tip = "-problem front -dm_fasdg_lower -0.049999,-0.049999,-0.049999 -dm_fasdg_upper 0.05,0.05,0.05"
    tip += " -dm_fasdg_levels p1,p2,p4,h,h -adapt_marking threshold -adapt_max_levels 20 -adapt_passes"
    cases = [("the front", loop(4, levels, "exact")) for levels in (6, 7)]
    for name, options in cases + [("a corner", f"{tip} {passes}") for passes in (1, 5, 10)]:
        report, _, memory = timed(options + " -ksp_convergence_test skip -ksp_max_it 4")
        last, cells = report["passes"][-1], 4 << (len(report["levels"]) - 3)
        figures = (1e9 * (last["adapt_seconds"] + last["setup_seconds"]), 1e9 * last["solve_seconds"], memory - start)
        row(name, f"{cells}³", last["unknowns"], *(f"{figure / last['unknowns']:.0f}" for figure in figures))


def leaves_on_slice(picture: bytes, z: float) -> list[tuple[float, float, float]]:
    """The lower corner and the size of the cubes in a .vtu file of fasdg that a plane cuts."""
    head, data = picture.split(b'<AppendedData encoding="raw">\n_', 1)
    places = {name: int(at) for name, at in re.findall(r'Name="(\w+)"[^>]*offset="(\d+)"', head.decode())}

    def array(name: str) -> memoryview:
        at = places[name]
        return memoryview(data)[at + 8 : at + 8 + struct.unpack_from("Q", data, at)[0]]

    points, ends = array("Points").cast("d"), array("offsets").cast("q")
    corners = [(points[3 * a : 3 * a + 3], points[3 * b - 1]) for a, b in itertools.pairwise([0, *ends])]
    return [(lower[0], lower[1], top - lower[2]) for lower, top in corners if lower[2] <= z < top]


def figure(runs: Savings, name: Path) -> None:
    from matplotlib import pyplot  # only this part needs it

    canvas, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "mesh.vtu")
        solve(f"{loop(4, MAX_LEVELS - 1, 'estimate')} -ksp_rtol 1e-7 -output {file}", timeout=3600)
        squares = leaves_on_slice(file.read_bytes(), 0.2)
    for x, y, size in squares:
        shade = pyplot.get_cmap("Blues")(-math.log2(4 * size) / 7)
        left.add_patch(pyplot.Rectangle((x, y), size, size, facecolor=shade, edgecolor="black", linewidth=0.3))
    left.set(aspect=1, xlabel="x", ylabel="y", title=f"Leaves at z = 0.2: p = 4, {MAX_LEVELS - 1} levels, estimator")
    for degree, colour in zip(LEVELS, ("C0", "C1"), strict=True):
        curves = {"global": runs.reference(degree)} | {i: runs.adaptive(degree, MAX_LEVELS, i) for i in INDICATORS}
        for (label, curve), style in zip(curves.items(), ("s:", "o-", "^--"), strict=True):
            right.loglog(*zip(*curve, strict=True), style, color=colour, markersize=4, label=f"p = {degree}, {label}")
    right.set(xlabel="Unknowns", ylabel="Energy error", title=f"Global refinement, and up to {MAX_LEVELS} levels")
    right.grid(linewidth=0.3)
    right.legend()
    canvas.savefig(name, dpi=100, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=["cost", "balance", "savings"], default=["cost", "balance"])
    parser.add_argument("--figure", type=Path, help="draws the mesh and the errors into this file; needs matplotlib")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the runs of savings for the next call")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        runs = Savings(arguments.keep or Path(folder))
        parts: dict[str, Callable[[], None]] = {"cost": cost, "balance": balance, "savings": lambda: savings(runs)}
        for part in arguments.parts:
            parts[part]()
        if arguments.figure:
            figure(runs, arguments.figure)


if __name__ == "__main__":
    main()
