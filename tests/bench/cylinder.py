#!/usr/bin/env python3
"""The flow past a cylinder in a channel, beside the published values. Prints the tables of share/doc/flow.md.

By default it computes the steady case. The unsteady one, of John (2004), takes some minutes more.
"""

import argparse
import csv
import json
import re
import shlex
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import harness  # noqa: E402

Report = dict[str, Any]

MESHES = {2: "cylinder-2d.msh", 3: "cylinder.msh"}
COMMON = "-dm_fasdg_levels p1,p3,p5,p7 -dm_fasdg_local_levels 1 -velocity_component_pc_type jacobi"
CASES = {"steady": "-case cylinder-steady -cfl 1 -final_time 12", "unsteady": "-case cylinder -cfl 0.8"}
# The name, the key in the report, and the published value.
PUBLISHED: dict[str, list[tuple[str, str, float]]] = {
    "steady": [
        ("drag", "drag", 5.579535),
        ("lift", "lift", 0.010619),
        ("Δp", "pressure_difference", 0.117520),
    ],
    "unsteady": [
        ("largest drag", "largest_drag", 2.950922),
        ("its time", "largest_drag_time", 3.936),
        ("largest lift", "largest_lift", 0.47795),
        ("its time", "largest_lift_time", 5.693),
        ("Δp at t = 8", "pressure_difference", -0.1116),
    ],
}
PARTS = ("convection", "projection", "pressure", "viscous", "output")
WAKE_TIME = 5


def run(case: str, dim: int, folder: Path, ranks: int, options: str) -> None:
    stem = shlex.quote(str(folder / case))
    mesh = shlex.quote(str(harness.SOURCE / "share/meshes" / MESHES[dim]))
    files = f"-dm_fasdg_filename {mesh} -report {stem}.json -forces {stem}.csv"
    if case == "unsteady":
        files += f" -output {stem}.pvd -output_interval 1"
    command = [str(harness.BIN / "fasdg-flow"), *shlex.split(f"{COMMON} {CASES[case]} {files} {options}")]
    result = harness.run(command, ranks, timeout=24 * 3600)
    if result.code:
        sys.exit(f"{shlex.join(command)} failed:\n{result.output}")


def print_tables(reports: dict[str, Report]) -> None:
    print("| Case | Quantity | Computed | Published | Off by |\n|---|---|---|---|---|")
    for case, report in reports.items():
        for name, key, published in PUBLISHED[case]:
            off = 100 * abs(report[key] / published - 1)
            print(f"| {case} | {name} | {report[key]:.6f} | {published} | {off:.3f}% |")
    print("\n| Case | Ranks | Nodes | Steps | Pressure cycles | Viscous iterations | Processor seconds | ", end="")
    print(" | ".join(part.capitalize() for part in PARTS) + " |\n" + "|---" * (7 + len(PARTS)) + "|")
    for case, report in reports.items():
        seconds = [report[f"{part}_seconds"] for part in PARTS]
        print(
            f"| {case} | {report['ranks']} | {report['unknowns']} | {report['steps']} "
            f"| {report['pressure_cycles_per_step']:.1f} | {report['viscous_iterations_per_step']:.1f} "
            f"| {sum(seconds):.0f} | " + " | ".join(f"{part / sum(seconds):.0%}" for part in seconds) + " |"
        )


def read_arrays(path: Path) -> dict[str, Any]:
    """The appended arrays of a picture."""
    import numpy as np

    header, data = path.read_bytes().split(b'<AppendedData encoding="raw">\n_', 1)
    arrays = {}
    pattern = r'Name="(\w+)" type="(\w+)" NumberOfComponents="(\d)" format="appended" offset="(\d+)"'
    for name, kind, components, offset in re.findall(pattern, header.decode()):
        start = int(offset) + 8
        size = int.from_bytes(data[start - 8 : start], sys.byteorder)
        arrays[name] = np.frombuffer(data[start : start + size], kind.lower()).reshape(-1, int(components))
    return arrays


def draw_wake(picture: Path, target: Path) -> None:
    """The vorticity of the plane flow, and the elements, with those of the finest level darker."""
    import numpy as np
    from matplotlib.figure import Figure

    arrays = read_arrays(picture)
    ends = arrays["offsets"][:-1, 0]
    values = np.column_stack([arrays["Points"], arrays["vorticity"][:, -1]])
    figure = Figure(figsize=(10, 2.1), layout="constrained")
    axes = figure.subplots()
    for cell, level in zip(np.split(values, ends), arrays["level"][:, 0], strict=True):
        n = round(len(cell) ** 0.5)
        face = cell.reshape(n, n, 4)
        finer = np.vander(np.linspace(-1, 1, 25), n) @ np.linalg.inv(np.vander(np.linspace(-1, 1, n), n))
        x, y, _, vorticity = np.einsum("ai,bj,ijc->cab", finer, finer, face)
        colours = axes.contourf(x, y, vorticity, np.linspace(-42, 42, 22), cmap="RdBu_r", extend="both")
        shade = "0.2" if level == arrays["level"].max() else "0.65"
        axes.plot(x[[0, -1]].T, y[[0, -1]].T, x[:, [0, -1]], y[:, [0, -1]], color=shade, linewidth=0.4)
    axes.set(aspect="equal", xlim=(0, 2.2), ylim=(0, 0.41))
    figure.colorbar(colours, label="vorticity", ticks=[-40, 0, 40], shrink=0.8, pad=0.01)
    figure.savefig(target, dpi=90)


def draw_forces(table: Path, target: Path) -> None:
    from matplotlib.figure import Figure

    with table.open() as file:
        time, *columns = zip(*([float(value) for value in row] for row in list(csv.reader(file))[1:]), strict=True)
    published = [quantity[2] for quantity in PUBLISHED["unsteady"]]
    marks = [(published[1], published[0]), (published[3], published[2]), (8, published[4])]
    figure = Figure(figsize=(10, 2.6), layout="constrained")
    for axes, name, column, mark in zip(figure.subplots(1, 3), ("drag", "lift", "Δp"), columns, marks, strict=True):
        axes.plot(time, column, linewidth=1)
        axes.plot(*mark, "o", color="tab:red", fillstyle="none")
        axes.set(xlabel="t", title=name)
    figure.savefig(target, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=["steady"])
    parser.add_argument("--dim", type=int, choices=MESHES, default=2, help="3 takes one periodic layer of hexahedra")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--options", default="", help="more options for fasdg-flow, such as other levels")
    parser.add_argument("--folder", type=Path, help="keeps the runs' files here")
    parser.add_argument("--reuse", action="store_true", help="takes the results in that folder, and runs nothing")
    parser.add_argument("--pictures", type=Path, help="draws the unsteady case into this folder; needs matplotlib")
    arguments = parser.parse_args()
    if arguments.reuse and not arguments.folder:
        parser.error("--reuse needs --folder")
    if arguments.pictures and ("unsteady" not in arguments.cases or arguments.dim != 2):
        parser.error("--pictures needs --cases unsteady, in a plane")
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.folder or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        for case in [] if arguments.reuse else arguments.cases:
            run(case, arguments.dim, folder, arguments.ranks, arguments.options)
        print_tables({case: json.loads((folder / f"{case}.json").read_text()) for case in arguments.cases})
        if arguments.pictures:
            draw_wake(folder / f"unsteady_{WAKE_TIME:05}.vtu", arguments.pictures / "flow-wake.png")
            draw_forces(folder / "unsteady.csv", arguments.pictures / "flow-forces.png")


if __name__ == "__main__":
    main()
