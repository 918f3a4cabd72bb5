#!/usr/bin/env python3
"""Set-up plus solve on continuous elements: fasmg beside hypre and GAMG, each under CG to a true residual of 1e-10.

It prints the table of share/doc/unchanged.md. Build the targets fasdg and continuous first, and use an idle machine.
PETSc takes minutes to assemble these matrices, so continuous.c makes that of ex13 by itself, with a random load.
With --elastic it is that of an elastic cube with a Poisson's ratio of 0.3, which is clamped on one side, and the peers
get its rigid-body modes. With --tutorial the unchanged ex13 runs instead, and its -log_view gives the times.
"""

import argparse
import re
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

from peers import AMG

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import BIN, LIBRARY, run  # noqa: E402

SOLVERS = {"fasmg": "-pc_type fasmg"} | AMG
KRYLOV = "-ksp_type cg -ksp_rtol 1e-10 -ksp_norm_type unpreconditioned -ksp_max_it 1000"


class Timing(NamedTuple):
    iterations: int
    seconds: float
    setup: float


def output_of(program: str, options: str, ranks: int) -> str:
    command = [str(BIN / program), "-dll_append", str(LIBRARY), *shlex.split(options)]
    result = run(command, ranks, timeout=36000)
    if result.code or re.search("DIVERGED|reason -", result.output):
        sys.exit(f"{shlex.join(command)} failed:\n{result.output}")
    return result.output


def time_own(mesh: str, degree: int, ranks: int, repeats: int) -> list[Timing]:
    options = f"{mesh} -petscspace_degree {degree} -repeats {repeats}"
    options += " -solvers " + ",".join(f"s{i}_" for i in range(len(SOLVERS)))
    for i, solver in enumerate(SOLVERS.values()):
        options += f" -prefix_push s{i}_ {KRYLOV} {solver} -prefix_pop"
    rows = re.findall(r"iterations (\d+) seconds (\S+) setup (\S+)", output_of("continuous", options, ranks))
    return [Timing(int(count), float(seconds), float(setup)) for count, seconds, setup in rows]


def time_tutorial(mesh: str, degree: int, ranks: int, solver: str) -> Timing:
    """SNES sets its solver up within the solve, but the log counts that apart."""
    options = f"{mesh} -potential_petscspace_degree {degree} -snes_type ksponly {KRYLOV} {solver}"
    output = output_of("petsc-ex13", f"{options} -ksp_converged_reason -log_view", ranks)
    seconds = {name: float(time) for name, time in re.findall(r"^(\w+) +\d+ \S+ (\d\S+) ", output, re.MULTILINE)}
    total = seconds["SNESSolve"] - seconds["SNESJacobianEval"] - seconds["SNESFunctionEval"]
    return Timing(int(re.findall(r"iterations (\d+)", output)[0]), total, total - seconds["KSPSolve"])


def peak_memory(cells: int, ranks: int, options: str) -> float:
    """The most that PETSc has allocated at once on any rank of the spectral-element tutorial, in MB."""
    output = output_of("spectral_elements", f"-cells {cells} -degree 2 -memory_view -malloc_dump {options}", ranks)
    return float(re.findall(r"Maximum .* space PetscMalloc\(\)ed: .* max (\S+)", output)[0]) / 1e6


def print_memory() -> None:
    print("| Ranks | Cells on each | fasmg, MB on the fullest rank |\n|---|---|---|")
    for ranks in 2, 4, 8, 16:
        cells = round((30000 * ranks) ** (1 / 3))
        own = peak_memory(cells, ranks, "") - peak_memory(cells, ranks, "-pc_type none -ksp_rtol 0.999")
        print(f"| {ranks} | {cells**3 // ranks:,} | {own:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--size", type=int, default=60, help="about as many nodes along an edge (default 60)")
    parser.add_argument("--elastic", action="store_true")
    parser.add_argument("--degrees", type=int, nargs="+", default=[2, 3, 4, 5, 6])
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=1, help="take the best of so many runs")
    parser.add_argument("--tutorial", action="store_true")
    parser.add_argument("--memory", action="store_true", help="measures memory on 2 to 16 ranks instead")
    arguments = parser.parse_args()
    if arguments.memory:
        print_memory()
        return

    print("Iterations; set-up plus solve in µs per unknown.\n")
    print(f"| Degree | Unknowns | {' | '.join(SOLVERS)} | Set-up's share in fasmg | Best other over fasmg |")
    print("|---" * (len(SOLVERS) + 4) + "|")
    for degree in arguments.degrees:
        cells = max(2, -(-arguments.size // degree))
        side = cells * degree
        unknowns = 3 * side * (side + 1) ** 2 if arguments.elastic else (side - 1) ** 3
        mesh = f"-dm_plex_dim 3 -dm_plex_simplex 0 -dm_plex_box_faces {cells},{cells},{cells}"
        if arguments.tutorial:
            timings = [time_tutorial(mesh, degree, arguments.ranks, solver) for solver in SOLVERS.values()]
        else:
            timings = time_own(mesh + " -poisson 0.3" * arguments.elastic, degree, arguments.ranks, arguments.repeats)
        ours = timings[0]
        ratio = min(timing.seconds for timing in timings[1:]) / ours.seconds
        times = " | ".join(f"{timing.iterations}; {1e6 * timing.seconds / unknowns:.0f}" for timing in timings)
        print(f"| {degree} | {unknowns:,} | {times} | {ours.setup / ours.seconds:.0%} | {ratio:.1f} |", flush=True)


if __name__ == "__main__":
    main()
