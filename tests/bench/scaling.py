#!/usr/bin/env python3
"""Counts the messages, bytes and reductions of one iteration on up to 32 ranks, which may share cores, and from those
models weak scaling to 10,000. Prints the tables of share/doc/performance.md."""

import argparse
import math
import re
import sys
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import fasdg  # noqa: E402
from runs import header, row  # noqa: E402

CELLS, NODES = 4, 9**3  # of each rank in each direction, and of a cell
BLOCKS = {2: (2, 1, 1), 8: (2, 2, 2), 16: (4, 2, 2), 32: (4, 4, 2)}
NEIGHBOURS, FACES = 17, 5  # of the busiest of 32 ranks; a large machine's has 26 and 6


class Counts(NamedTuple):
    levels: int
    messages: float  # of the busiest rank, like the bytes; sending and receiving one each count half
    size: float
    reductions: float


def count(ranks: int) -> Counts:
    """From the difference between a solve of three iterations and a solve of one."""
    faces, upper = (",".join(str(factor * blocks) for blocks in BLOCKS[ranks]) for factor in (CELLS, 1))
    options = f"-problem random -dm_fasdg_degree 8 -dm_fasdg_faces {faces} -dm_fasdg_upper {upper} -log_view"
    totals = []
    for iterations in (1, 3):
        run = fasdg(f"{options} -ksp_max_it {iterations}", ranks, timeout=600, leaks=False)
        names = ("Msg Count|Messages", r"Msg Len \(bytes\)|Message Lengths", "Reductions")
        totals.append([float(re.findall(rf"^MPI (?:{name}): +(\S+)", run.output, re.MULTILINE)[0]) for name in names])
    return Counts(len(run.report["levels"]), *((late - early) / 2 for early, late in zip(*totals, strict=True)))


def efficiency(counts: Counts, ranks: int, cells: int, settings: argparse.Namespace) -> float:
    """No communication is taken to overlap with work. Every level that the machine's size adds has as many messages as
    the others, and keeps some rank busy with eight elements."""
    added = math.log(ranks / 32, 8)
    levels = counts.levels + added + math.log2(cells / CELLS)
    messages = counts.messages * 26 / NEIGHBOURS * levels / counts.levels
    size = counts.size * 6 / FACES * (cells / CELLS) ** 2
    work = 1e-9 * settings.iteration_ns * NODES
    latency = 1e-6 * settings.latency_us * (messages + 2 * counts.reductions * math.log2(ranks))
    idle = work * 8 * math.log(ranks, 8)
    return float(work * cells**3 / (work * cells**3 + idle + latency + size / (1e9 * settings.bandwidth)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iteration-ns", type=float, default=100, help="one iteration on one rank, for each unknown")
    parser.add_argument("--latency-us", type=float, default=2, help="of one message")
    parser.add_argument("--bandwidth", type=float, default=0.2, help="GB/s for each rank")
    settings = parser.parse_args()
    header("Ranks", "Levels", "Messages", "kB", "Reductions")
    for ranks in BLOCKS:
        counts = count(ranks)
        row(ranks, counts.levels, f"{counts.messages:.0f}", f"{counts.size / 1e3:.0f}", f"{counts.reductions:.0f}")
    machines = (100, 1000, 10000)
    header("Unknowns per rank", *(f"{ranks:,} ranks" for ranks in machines))
    for cells in (4, 8, 16):
        row(f"{cells**3 * NODES:,}", *(f"{efficiency(counts, ranks, cells, settings):.0%}" for ranks in machines))


if __name__ == "__main__":
    main()
