#!/usr/bin/env python3
"""Runs the rows of the paper's tables on one rank, and prints n10, v10 and tau10 with the paper's in brackets.

It measures as the paper does: the sine problem from a random start, until the residual has fallen by 1e10.
n10 counts the cycles, v10 is their cost in standard V-cycles, and tau10 the processor time in microseconds per unknown.
The smoother is the paper's: equal boxes, with at least one layer of overlap. Only the blade uses fasdg's, because
the paper's diverges on our coarser mesh. The counts depend on the size, which is 128 in the paper.
One above the paper's plus one is marked, and is no error.
"""

import argparse
import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import SOURCE, fasdg  # noqa: E402

Results = dict[str, dict[str, Any]]  # by the options of the run

PAPER_SMOOTHER = "-mg_levels_pc_fdschwarz_fitted 0 -mg_levels_pc_fdschwarz_min_layers 1"


@dataclass
class Row:
    table: str
    mesh: str
    degree: int
    coarsening: str
    method: str
    steps: str
    penalty: str
    overlap: str
    projection: str
    n10: int
    v10: float
    tau10: float

    def name(self) -> str:
        return f"{'' if self.table == 'blade' else self.coarsening + '-'}{self.method.upper()}({self.steps})"


def read_rows() -> list[Row]:
    lines = [line.split() for line in Path(__file__).with_suffix(".txt").read_text().splitlines() if line[0] != "#"]
    return [
        Row(w[0], w[1], int(w[2]), w[3], w[4], w[5], w[6], w[7], w[8], int(w[9]), *map(float, w[10:])) for w in lines
    ]


def blade_options(row: Row, size: int) -> str:
    """Each halving of the size drops one of the two subdivisions."""
    subdivisions = (size >= 64) + (size >= 128)
    local = f" -dm_fasdg_local_levels {2 + subdivisions} -dm_fasdg_refine_boundary blade" if row.mesh == "local" else ""
    return (
        f"-dm_fasdg_filename share/meshes/blade.msh -dm_fasdg_levels p1,p2,p4,p8{',h' * subdivisions}{local}"
        f" -kappa 1 -diffusivity cosine -wavenumber {2 * math.pi}"
    )


def mesh_options(row: Row, size: int) -> str:
    if row.table == "blade":
        return blade_options(row, size)
    shape, _, ratio = row.mesh.partition(":")
    cells, aspect = max(2, size // row.degree), int(ratio or 1)
    across = cells // 2 if shape == "diamond" else cells  # a unit of the diamond mesh is about two cells wide
    halvings = min(3, (across & -across).bit_length() - 1) if row.coarsening == "h" else 0
    degrees = [row.degree] if row.coarsening == "h" else [2**i for i in range(row.degree.bit_length())]
    options = (
        f"-dm_fasdg_shape {shape} -dm_fasdg_faces {across >> halvings},{across >> halvings},{cells >> halvings}"
        f" -dm_fasdg_levels {','.join([f'p{p}' for p in degrees] + ['h'] * halvings)}"
    )
    upper = ",".join(str(2 * math.pi * periods) for periods in (aspect, math.ceil(aspect / 2), 1))
    return options if shape == "shell" else f"{options} -dm_fasdg_periodic x,y,z -dm_fasdg_upper {upper}"


def options_of(row: Row, size: int, smoother: str = PAPER_SMOOTHER) -> str:
    return (
        f"{mesh_options(row, size)} -dm_fasdg_penalty {row.penalty} -problem sine -start random"
        f" -ksp_max_it {12 if row.table == 'blade' else 40}"
        f" -ksp_type {'ipcg' if '-cg-' in row.method else 'richardson'} -ksp_norm_type unpreconditioned"
        f" -pc_fasmg_method {row.method.replace('-cg-', '-mg-')} -pc_fasmg_steps {row.steps}"
        f" -pc_fasmg_projection {'l2' if row.projection == 'L' else 'interpolation'}"
        f" -mg_levels_pc_fdschwarz_overlap {row.overlap} {'' if row.table == 'blade' else smoother}"
    )


def run_once(options: str) -> dict[str, Any]:
    run = fasdg(
        options.replace("share/meshes/blade.msh", f"'{SOURCE}/share/meshes/blade.msh'"), timeout=1e5, leaks=False
    )
    if not run.report:
        sys.exit(f"fasdg {options}\n{run.output}")
    return run.report


def measure(options: str) -> dict[str, Any]:
    """The paper never stops before the first cycle, so one is run and timed even if the start is good enough."""
    report = run_once(options)
    if report["converged"] and not report["iterations"]:
        report = run_once(f"{options} -ksp_max_it 1 -ksp_rtol 1e-30")
        report |= {"converged": report["residual_reduction"] <= 1e-10, "start_suffices": True}
    return report


def standard_cycles(row: Row, cycles: int, levels: int) -> float:
    """The paper's cost model, in which an SCG step counts as two of WAS or of the operator."""
    pre, post, crossover = map(int, row.steps.split(","))
    step, krylov = 2 if row.method.endswith("scg") else 1, "-cg-" in row.method
    ratio = 1 / 8 if row.coarsening == "h" or row.table == "blade" else 1 / 16
    on_top = max(cycles - 1, 0) * (crossover - pre - post) * step + cycles * krylov
    return (cycles * ((pre + post) * step + 1) + on_top * (1 - ratio) / (1 - ratio**levels)) / 3


def figures(row: Row, report: dict[str, Any]) -> str:
    cycles, converged = report["iterations"], report["converged"]
    count = f"{cycles}{'†' if 'start_suffices' in report else ''}" if converged else "fails"
    ours = [
        count if converged and cycles <= row.n10 + 1 else f"**{count}**",
        f"{standard_cycles(row, cycles, len(report['levels'])):.1f}",
        f"{1e6 * report['solve_cpu_seconds'] / report['unknowns']:.2f}",
    ]
    papers = [row.n10, "none" if math.isnan(row.v10) else f"{row.v10:.1f}", f"{row.tau10:.2f}"]
    return " | ".join(f"{mine} ({theirs})" for mine, theirs in zip(ours, papers, strict=True))


def print_tables(rows: list[Row], sizes: list[int], smoother: str, results: Results) -> None:
    """Each row is shown at the largest size at which it has been run."""
    table, shown, within = "", 0, 0
    for row in rows:
        size = next((size for size in sizes if options_of(row, size, smoother) in results), None)
        if size is None:
            continue
        if row.table != table:
            table = row.table
            print(f"\n### {table.capitalize()}\n\n| Mesh | Size | p | Method | μ★ | δ | P | n₁₀ | v₁₀ | τ₁₀ |")
            print("|---" * 10 + "|")
        report = results[options_of(row, size, smoother)]
        mesh = row.mesh.replace("box:", "AR ")
        cells = [mesh, size, row.degree, row.name(), row.penalty, row.overlap, row.projection, figures(row, report)]
        print("| " + " | ".join(map(str, cells)) + " |")
        shown += 1
        within += report["converged"] and report["iterations"] <= row.n10 + 1
    print(f"\nIn {within} of {shown} rows n₁₀ is at most the paper's plus one.")
    print("† The start alone reaches the tolerance. The cycle is run and timed all the same, as in the paper.")


def main() -> None:
    rows = read_rows()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(dict.fromkeys(r.table for r in rows))}; default: all")
    parser.add_argument("--size", type=int, default=32, choices=[32, 64, 128], help="cells per direction times degree")
    parser.add_argument("--degrees", type=int, nargs="+", default=[4, 8, 16, 32])
    parser.add_argument("--fitted", action="store_true", help="use fasdg's subdomains, with at least two layers")
    parser.add_argument("--save", type=Path, help="keep each result in this file, and skip the runs that it holds")
    parser.add_argument("--print", action="store_true", help="run nothing; print the saved rows, up to this size")
    arguments = parser.parse_args()
    if set(arguments.tables) - {row.table for row in rows}:
        parser.error("unknown table")
    rows = [row for row in rows if row.table in (arguments.tables or [row.table]) and row.degree in arguments.degrees]
    smoother = "" if arguments.fitted else PAPER_SMOOTHER
    saved = arguments.save.read_text().splitlines() if arguments.save and arguments.save.exists() else []
    results: Results = dict(map(json.loads, saved))
    for done, row in enumerate([] if arguments.print else sorted(rows, key=lambda row: row.tau10)):  # quick ones first
        options = options_of(row, arguments.size, smoother)
        if options in results:
            continue
        print(f"[{done + 1}/{len(rows)}] fasdg {options}", file=sys.stderr, flush=True)
        results[options] = measure(options)
        if arguments.save:
            with arguments.save.open("a") as file:
                print(json.dumps([options, results[options]]), file=file)
    print_tables(rows, [size for size in (128, 64, 32) if size <= arguments.size], smoother, results)


if __name__ == "__main__":
    main()
