#!/usr/bin/env python3
"""Measures fasdg on one core beside its peers, and beside the core's roofline. Installs and builds what it needs.

All solve Poisson's equation on the unit cube with Dirichlet boundaries, from zero to a true residual of 1e-10 |b|.
The rough load is uniform in [-1, 1]; the smooth solution is a product of sines with wave number 17. Parts:
  dealii    fasdg with default options beside deal.II's step-59, on (size/p)^3 cells
  amg       fasdg beside CG with hypre and with GAMG on fasdg's assembled matrix, on (amg-size/p)^3 cells
  roofline  the rate of each kernel, as a share of what the core's arithmetic and bandwidth allow
With --dim 2 they run on the unit square; give --size 1024 or more then. Use an idle machine.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import SOURCE  # noqa: E402
from runs import CACHE, RunFailed, build, execute  # noqa: E402

Report = dict[str, Any]

TOLERANCE = 1e-10
LOADS = {"rough": "-problem random", "smooth": "-problem sine -wavenumber 17 -phase 0.3,0.7,0.1"}
ASSEMBLED = "-dm_mat_type aij -ksp_type cg -ksp_norm_type unpreconditioned -ksp_max_it 2000"
AMG = {
    "hypre": "-pc_type hypre",
    "hypre, tuned for 3D": "-pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_P_max 4"
    " -pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_agg_nl 1 -pc_hypre_boomeramg_strong_threshold 0.5",
    "GAMG": "-pc_type gamg",
}


def checked(report: Report, name: str) -> Report:
    # The solvers stop on the residual of their recurrence, which rounding moves a little from the true one.
    if not report["residual_reduction"] <= 1.01 * TOLERANCE:
        raise RunFailed(f"a true residual of {report['residual_reduction']:.2e} from {name}")
    return report


def run_fasdg(folder: Path, dim: int, degree: int, cells: int, load: str, options: str) -> Report:
    with tempfile.NamedTemporaryFile("r") as file:
        mesh = f"-dm_fasdg_dim {dim} -dm_fasdg_faces {','.join([str(cells)] * dim)}"
        problem = f"-dm_fasdg_degree {degree} {mesh} {LOADS[load]} {options}"
        output, peak = execute([str(folder / "bin/fasdg"), *shlex.split(problem), "-report", file.name])
        report = json.loads(Path(file.name).read_text())
    return checked(report | {"output": output, "peak_bytes": peak}, f"fasdg {problem}")


def run_dealii(dim: int, degree: int, cells: int, load: str, repeat: int) -> Report:
    program = CACHE / f"dealii/step-59-{dim}d-p{degree}"
    output, peak = execute([str(program), str(cells.bit_length() - 1), load, str(TOLERANCE), str(repeat)])
    report = json.loads(re.findall(r"^\{.*\}$", output, re.MULTILINE)[-1])
    return checked(report | {"peak_bytes": peak}, program.name)


def in_turn(solvers: list[Callable[[int], Report]], cells: int, rounds: int) -> list[Report]:
    """Each solver's best times over rounds in which all take turns, so that a slow spell hits them alike."""
    runs = [[solver(cells) for solver in solvers] for _ in range(rounds)]
    best = []
    for solver, reports in zip(solvers, zip(*runs, strict=True), strict=True):
        report = reports[0] | {key: min(r[key] for r in reports) for key in reports[0] if key.endswith("_seconds")}
        start_up = solver(1)  # the program, its libraries and MPI
        extra = report["unknowns"] - start_up["unknowns"]
        best.append(report | {"bytes": (report["peak_bytes"] - start_up["peak_bytes"]) / max(extra, 1)})
    return best


def row(*cells: object) -> None:
    print((f"{cells[0]:<36}" + "".join(f"{cell:>11}" for cell in cells[1:])).rstrip(), flush=True)


def nanoseconds(report: Report, key: str) -> str:
    return f"{1e9 * report[key] / report['unknowns']:.1f}"


def time_row(label: str, key: str, peer: Report, ours: Report) -> None:
    ratio = peer[key] / ours[key]
    row(label, nanoseconds(peer, key), nanoseconds(ours, key), f"{ratio:.2f}")


def compare_with_dealii(settings: argparse.Namespace, degree: int) -> None:
    cells = settings.size // degree
    options = f"-repeat {settings.repeat} -time_operator {settings.options}"
    print(f"\np = {degree}, {cells}^{settings.dim} cells, {(cells * (degree + 1)) ** settings.dim} unknowns")
    row("per unknown", "deal.II", "fasdg", "ratio")
    for load in LOADS:
        solvers: list[Callable[[int], Report]] = [
            partial(run_dealii, settings.dim, degree, load=load, repeat=settings.repeat),
            partial(run_fasdg, settings.build, settings.dim, degree, load=load, options=options),
        ]
        peer, ours = in_turn(solvers, cells, settings.rounds)
        if peer["unknowns"] != ours["unknowns"]:
            raise RunFailed(f"deal.II has {peer['unknowns']} unknowns and fasdg {ours['unknowns']}")
        time_row(f"{load}: solve, ns", "solve_seconds", peer, ours)
        time_row(f"{load}: set-up, ns", "setup_seconds", peer, ours)
        row(f"{load}: iterations", peer["iterations"], ours["iterations"])
        row(f"{load}: true residual", *(f"{report['residual_reduction']:.1e}" for report in (peer, ours)))
        sizes = [f"{report['bytes']:.0f}" for report in (peer, ours)]
        row(f"{load}: peak memory, bytes", *sizes, f"{peer['bytes'] / ours['bytes']:.2f}")
    time_row("operator in double, ns", "operator_seconds", peer, ours)


def compare_with_amg(settings: argparse.Namespace, degree: int) -> None:
    cells = max(2, settings.amg_size // degree)
    methods = {"fasdg": settings.options} | {name: f"{ASSEMBLED} {options}" for name, options in AMG.items()}
    unknowns = (cells * (degree + 1)) ** settings.dim
    print(f"\np = {degree}, {cells}^{settings.dim} cells, {unknowns} unknowns; times as multiples of fasdg's")
    row("per unknown", "iterations", "solve, ns", "set-up, ns", "bytes", "solve", "both")
    for load in LOADS:
        for name, options in methods.items():
            solver = partial(run_fasdg, settings.build, settings.dim, degree, load=load, options=options)
            try:
                (report,) = in_turn([solver], cells, settings.rounds)
            except RunFailed as failure:
                if name == "fasdg":
                    raise
                print(f"{load}: {name} failed with {str(failure).splitlines()[0]}")
                continue
            if name == "fasdg":
                ours = report
            keys = ("solve_seconds", "setup_seconds")
            ratios = (report[keys[0]] / ours[keys[0]], sum(report[k] for k in keys) / sum(ours[k] for k in keys))
            times = [nanoseconds(report, key) for key in keys]
            row(
                f"{load}: {name}", report["iterations"], *times, f"{report['bytes']:.0f}", *map("{:.1f}".format, ratios)
            )


def compare_with_roofline(settings: argparse.Namespace, degree: int, core: Report) -> None:
    """In plain V-cycles a kernel visits all levels above the root equally often, which gives its least traffic: one
    vector read and one written. The operator's line also holds the outer iteration's products, which are in double."""
    print(f"\np = {degree}, kernels within a solve of the rough problem")
    row("", "% of solve", "GFlop/s", "flop/byte", "roof", "% of roof")
    for precision, word in (("double", 8), ("single", 4)):
        options = f"{settings.options} -pc_fasmg_method cs-mg-was -pc_fasmg_precision {precision} -log_view"
        report = run_fasdg(settings.build, settings.dim, degree, settings.size // degree, "rough", options)
        sizes = [level["active"] * (level["degree"] + 1) ** settings.dim for level in report["levels"]]
        fine, coarse = sum(sizes[1:]) / (len(sizes) - 1), sum(sizes[:-1]) / (len(sizes) - 1)
        for kernel, words in (("Operator", 2 * fine), ("Schwarz", 2 * fine), ("Transfer", fine + coarse)):
            lines = re.findall(rf"^Fasdg{kernel} +(\d+) +\S+ +(\S+) +\S+ +(\S+)", report["output"], re.MULTILINE)
            if not lines:
                raise RunFailed(f"-log_view shows no event Fasdg{kernel}")
            calls, seconds, flops = (sum(map(float, column)) for column in zip(*lines, strict=True))
            intensity = flops / (calls * words * word)
            rate, roof = flops / seconds, min(core[precision], intensity * core["bandwidth"])
            figures = (100 * seconds / report["solve_seconds"], rate / 1e9, intensity, roof / 1e9, 100 * rate / roof)
            row(f"{kernel} in {precision}", *(f"{figure:.1f}" for figure in figures))


def read_settings() -> argparse.Namespace:
    parts = ["dealii", "amg", "roofline"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--degrees", nargs="+", type=int, choices=[1, 2, 4, 8, 16, 32], default=[4, 8, 16])
    parser.add_argument(
        "--size",
        type=int,
        choices=[2**k for k in range(6, 13)],
        default=128,
        help="cells in each direction times the degree",
    )
    parser.add_argument("--dim", type=int, choices=[2, 3], default=3)
    parser.add_argument("--amg-size", type=int, default=32)
    parser.add_argument("--rounds", type=int, default=2, help="runs of each program; the best counts")
    parser.add_argument("--repeat", type=int, default=2, help="solves in each run beside deal.II; the best counts")
    parser.add_argument("--options", default="", help="more options for fasdg, as --options='-a 1 -b'")
    parser.add_argument("--build", type=Path, default=SOURCE / "build-bench", help="fasdg's build folder")
    return parser.parse_args()


def main() -> None:
    settings = read_settings()
    subprocess.run([SOURCE / "ci/install-packages", "bench" if "dealii" in settings.parts else "developer"], check=True)
    build(SOURCE, settings.build, ["fasdg-program", "roofline"])
    if "dealii" in settings.parts:
        # A copy, so that every checkout can use the one build, which takes minutes.
        copy = CACHE / "dealii-source"
        execute(["cmake", "-E", "make_directory", str(copy)])
        execute(["cmake", "-E", "copy_if_different", *map(str, (SOURCE / "tests/bench/dealii").iterdir()), str(copy)])
        build(copy, CACHE / "dealii", [f"step-59-{settings.dim}d-p{degree}" for degree in settings.degrees])

    core = json.loads(execute([str(settings.build / "bin/roofline")])[0])
    names = re.findall(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    print(f"One core of {names[0] if names else 'this machine'}, with vectors of {core['vector_bits']} bits")
    print(f"Peak: {core['double'] / 1e9:.1f} GFlop/s in double, {core['single'] / 1e9:.1f} in single", end=", ")
    print(f"{core['bandwidth'] / 1e9:.1f} GB/s from memory")
    if settings.options:
        print(f"fasdg runs with {settings.options}")
    comparisons: dict[str, Callable[[argparse.Namespace, int], None]] = {
        "dealii": compare_with_dealii,
        "amg": compare_with_amg,
        "roofline": partial(compare_with_roofline, core=core),
    }
    for part in settings.parts:
        for degree in settings.degrees:
            comparisons[part](settings, degree)


if __name__ == "__main__":
    try:
        main()
    except RunFailed as error:
        sys.exit(f"The benchmark stopped on {error}")
