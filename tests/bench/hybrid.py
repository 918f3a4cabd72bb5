#!/usr/bin/env python3
"""The peer on unstructured meshes: the hybrid multigrid method of dealii/hybrid.cc. Installs and builds what it needs.

As a script, it checks that the peer and fasdg solve the same problem: with Dirichlet data on every boundary, both must
reach about the same L2 error for u = sin(kx) sin(ky) sin(kz). Build the target fasdg-program first.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import BIN, SOURCE  # noqa: E402
from runs import CACHE, Cost, RunFailed, best, build, execute, header, row  # noqa: E402

# On real meshes of degree 4, other Chebyshev degrees and ranges, a lower penalty and more cycles of ML gained nothing
# on the better of these. Gauss quadrature cost a tenth more, and the Hermite-like basis twice as much.
SETTINGS = ("lobatto=1", "lobatto=1 chebyshev=5 range=30")
# The two differ in their penalties, and so in the constant of the error.
ERROR_RATIO = 2


@cache
def program_of(degree: int) -> Path:
    subprocess.run([SOURCE / "ci/install-packages", "bench"], check=True, stdout=sys.stderr)
    # A copy, so that every checkout can use the one build, which takes minutes.
    copy = CACHE / "dealii-source"
    copy.mkdir(parents=True, exist_ok=True)
    execute(["cmake", "-E", "copy_if_different", *map(str, (SOURCE / "tests/bench/dealii").iterdir()), str(copy)])
    if (CACHE / "dealii/CMakeCache.txt").exists():  # an earlier build may lack the target
        execute(["cmake", str(CACHE / "dealii")])
    build(copy, CACHE / "dealii", [f"hybrid-p{degree}"])
    return CACHE / f"dealii/hybrid-p{degree}"


def run_hybrid(program: Path, mesh: Path, tolerance: str, settings: str, limit: float = 3600) -> dict[str, Any]:
    output, peak = execute([str(program), str(mesh), f"tolerance={tolerance}", *settings.split()], limit)
    report: dict[str, Any] = json.loads(re.findall(r"^\{.*\}$", output, re.MULTILINE)[-1])
    # CG stops on the residual of its recurrence, which rounding moves a little from the true one.
    if not report["residual_reduction"] <= 1.01 * float(tolerance):
        raise RunFailed(f"a true residual of {report['residual_reduction']:.2e} from {program.name} {mesh} {settings}")
    return report | {"peak_bytes": peak}


def best_hybrid(mesh: Path, degree: int, tolerance: str, limit: float) -> Cost | None:
    """The fastest of the settings on the rough problem, or None if each fails or takes over `limit` seconds.
    Every boundary is Dirichlet, as with -dm_fasdg_periodic none. The reading of the Gmsh file is not counted."""
    program = program_of(degree)
    found = None
    for settings in SETTINGS:
        try:
            report = run_hybrid(program, mesh, tolerance, settings, limit)
        except RunFailed as failure:
            print(str(failure).splitlines()[0], file=sys.stderr)
            continue
        keys = ("iterations", "unknowns", "setup_seconds", "solve_seconds", "peak_bytes")
        cost = Cost(*(report[key] for key in keys))
        found = best([found, cost])
        limit = min(limit, 3 + 2 * cost.total)
    return found


def errors_agree(mesh: Path, degree: int, wavenumber: str, programs: Path) -> bool:
    """Prints a row. The verdict is on the peer with fasdg's quadrature; Gauss's is more accurate on coarse meshes."""
    with tempfile.NamedTemporaryFile("r") as file:
        options = f"-dm_fasdg_degree {degree} -dm_fasdg_periodic none -problem sine -wavenumber {wavenumber}"
        execute([str(programs / "fasdg"), "-dm_fasdg_filename", str(mesh), *options.split(), "-report", file.name])
        ours = json.loads(Path(file.name).read_text())
    gauss, lobatto = (
        run_hybrid(program_of(degree), mesh, "1e-10", f"wavenumber={wavenumber} lobatto={rule}") for rule in (0, 1)
    )
    row(mesh.stem, degree, ours["unknowns"], *(f"{report['error_l2']:.3e}" for report in (ours, lobatto, gauss)))
    ratio: float = lobatto["error_l2"] / ours["error_l2"]
    return lobatto["unknowns"] == ours["unknowns"] and 1 / ERROR_RATIO < ratio < ERROR_RATIO


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("meshes", type=Path, nargs="+", help="Gmsh files")
    parser.add_argument("--degrees", type=int, nargs="+", choices=range(1, 16), default=[4], metavar="P")
    parser.add_argument("--wavenumber", default="3", help="k, which the meshes must resolve")
    parser.add_argument("--programs", type=Path, default=BIN, help="the folder that holds the program fasdg")
    settings = parser.parse_args()
    for degree in settings.degrees:
        program_of(degree)
    header("Mesh", "Degree", "Unknowns", "Error of fasdg", "Peer, Gauss-Lobatto", "Peer, Gauss")
    verdicts = [
        errors_agree(mesh, degree, settings.wavenumber, settings.programs)
        for mesh in settings.meshes
        for degree in settings.degrees
    ]
    if not all(verdicts):
        sys.exit(f"The unknowns differ, or the errors differ by a factor of {ERROR_RATIO} or more")


if __name__ == "__main__":
    try:
        main()
    except RunFailed as error:
        sys.exit(f"The check stopped on {error}")
