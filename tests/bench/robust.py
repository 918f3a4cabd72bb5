#!/usr/bin/env python3
"""Solves generated hard problems to 1e-8 with default options, and prints the spread of the iterations.

tests/multigrid/hard.h makes the problems. Seeds up to 250 were used to choose the default method's constants, so judge
it on others. Build the target test_robust first. The exit code is 1 if a solve fails.
"""

import argparse
import contextlib
import math
import re
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import BIN, run  # noqa: E402
from runs import header, row  # noqa: E402


def solves(krylov: str, settings: argparse.Namespace) -> list[tuple[int, bool, str]]:
    """The iterations of each, whether it converged, and its description."""
    options = ["-seed", str(settings.seed), "-count", str(settings.count), "-split", str(settings.split)]
    program = (BIN / "test_robust").resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        result = run([str(program), *options, "-ksp_type", krylov], settings.ranks, timeout=36000)
    found = re.findall(r"^(.*; (\w+) after (\d+) iterations.*)$", result.output, re.MULTILINE)
    if result.code or len(found) != settings.count:
        sys.exit(f"test_robust stopped:\n{result.output}")
    return sorted((int(count), reason.startswith("CONVERGED"), line) for line, reason, count in found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1001, help="the first")
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--split", type=int, default=1, help="divides each cell this often in each direction")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--krylov", nargs="+", default=["ipcg", "cg"])
    settings = parser.parse_args()
    notable, failures = [], 0
    header("KSP", "Median", "95th percentile", "Worst", "Failures")
    for krylov in settings.krylov:
        results = solves(krylov, settings)
        counts = [count for count, _, _ in results]
        failed = [line for _, converged, line in results if not converged]
        percentile = counts[math.ceil(0.95 * len(counts)) - 1]
        row(f"`{krylov}`", f"{statistics.median(counts):g}", percentile, counts[-1], len(failed))
        notable += [f"{krylov}: {line}" for line in failed or [results[-1][2]]]
        failures += len(failed)
    print("\nThe failures, or else the worst:", *notable, sep="\n")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
