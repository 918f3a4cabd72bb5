#!/usr/bin/env python3
"""FAS cycles and Newton steps as the mesh grows. Prints the table of share/doc/nonlinear.md."""

import argparse
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import BIN, run  # noqa: E402

SINE = "fasdg -wavenumber 5 -phase 0.3,0.2,0.1"
PROBLEMS = {
    "u³": f"{SINE} -nonlinearity cubic",
    "ν = 1 + u²": f"{SINE} -nonlinearity diffusion",
    "Bratu, λ = 6": "bratu -lambda 6",
}


def iterations(command: str) -> int:
    program, *options = command.split()
    result = run([str(BIN / program), *options], timeout=3600)
    found = re.search(r"(\d+) iteration", result.output)
    if result.code or not found:
        sys.exit(f"{command} failed:\n{result.output}")
    return int(found[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refine", type=int, default=2, help="subdivisions of the 4^3 cells on the last mesh")
    meshes = range(parser.parse_args().refine + 1)
    print("| Problem | " + " | ".join(f"{4 << n}³ cells" for n in meshes) + " |")
    print("|---" * (len(meshes) + 1) + "|")
    for name, command in PROBLEMS.items():
        counts = [
            [iterations(f"{command} -dm_refine {n} -snes_type {kind} -snes_stol 0") for kind in ("fasmg", "newtonls")]
            for n in meshes
        ]
        print(f"| {name} | " + " | ".join(f"{fas} / {newton}" for fas, newton in counts) + " |", flush=True)


if __name__ == "__main__":
    main()
