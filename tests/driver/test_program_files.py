"""The program's checkpoints, a kill during a save, and how it ends on bad input."""

# TEST ranks=1
import os
import subprocess
import tempfile
from pathlib import Path

import harness

MESH = "-dm_fasdg_faces 2 -dm_refine 1 -dm_fasdg_local_levels 1 -dm_fasdg_refine_ball 0,0,0,0.5"
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def shape(report):
    return [[level[key] for key in ("degree", "active", "leaves", "frozen")] for level in report["levels"]]


def check_restart():
    problem = "-wavenumber 3 -phase 0.1,0.2 -kappa 2 -diffusivity cosine -dm_fasdg_robin xmin -dm_fasdg_neumann ymax"
    saved = harness.solve(f"{MESH} {problem} -save 'a b:é.h5'", 3)
    loaded = harness.solve("-load 'a b:é.h5'", 2)
    assert loaded["iterations"] == 0 and shape(loaded) == shape(saved)
    assert abs(loaded["error_l2"] / saved["error_l2"] - 1) < 1e-9
    changed = harness.solve("-load 'a b:é.h5' -wavenumber 1 -dm_fasdg_neumann all")
    assert changed["iterations"] > 0 and changed["error_l2"] < saved["error_l2"] / 10

    for pattern in ("checkerboard", "patches", "noise"):
        random = f"{MESH} -problem random -diffusivity {pattern} -contrast 10"
        broken = harness.fasdg(f"{random} -ksp_max_it 2 -save u.h5")
        assert broken.code == 1 and not broken.report["converged"]
        resumed = harness.fasdg("-load u.h5 -save u.h5 -ksp_max_it 0").report
        assert abs(resumed["residual_reduction"] / broken.report["residual_reduction"] - 1) < 1e-9


def check_kill():
    """The save is stopped as soon as it is seen to have begun."""
    whole, partial = Path("u.h5").read_bytes(), Path("u.h5.partial")
    options = "-dm_fasdg_faces 12 -dm_fasdg_degree 6 -problem random -ksp_max_it 0 -pc_type none -save u.h5"
    for _ in range(10):
        Path("u.h5").write_bytes(whole)
        command = [harness.BIN / "fasdg", *options.split()]
        with subprocess.Popen(command, env=harness.environment(), stdout=subprocess.DEVNULL) as process:
            while process.poll() is None and not partial.exists():
                pass
            process.kill()
        if partial.exists():
            break
    assert partial.exists() and Path("u.h5").read_bytes() == whole
    harness.solve("-load u.h5 -save u.h5")
    assert not partial.exists()


def write_bricks(name, *bricks):
    numbers = {}
    cells = [[numbers.setdefault(corner, len(numbers) + 1) for corner in brick] for brick in bricks]
    nodes = [f"{number}, {x}, {y}, {z}" for (x, y, z), number in numbers.items()]
    elements = [", ".join(map(str, [70 + i, *cell])) for i, cell in enumerate(cells)]
    Path(name).write_text("\n".join(["*NODE", *nodes, "*ELEMENT, TYPE=C3D8", *elements, ""]))


def brick(x=0, y=0, z=0, size=(1, 1, 1)):
    return [(x + i * size[0], y + j * size[1], z + k * size[2]) for i, j, k in CORNERS]


def check_contact():
    write_bricks("touching.inp", brick(), brick(0.25, 0, 1))
    write_bricks("apart.inp", brick(), brick(0.25, 0, 1.1))
    for name, notes in [("touching.inp", 1), ("apart.inp", 0)]:
        result = harness.fasdg(f"-dm_fasdg_filename {name}", 2)
        assert result.code == 0 and abs(result.report["volume"] - 2) < 1e-12, result.output
        assert result.output.count("not joined, as do cells 70 and 71") == notes, result.output


def check_refusals():
    write_bricks("tangled.inp", [*CORNERS[:6], (0.2, 0.2, 0.2), CORNERS[7]])
    write_bricks("hanging.inp", brick(size=(1, 2, 1)), brick(1), brick(1, 1))
    write_bricks("three.inp", brick(), brick(1), brick(1, size=(2, 1, 1)))
    Path("empty.msh").touch()
    Path("cut.msh").write_bytes((harness.SOURCE / "tests/data/sector41.msh").read_bytes()[:2000])
    Path("cut.h5").write_bytes(Path("u.h5").read_bytes()[:9000])
    cases = [
        ("-dm_fasdg_filename tangled.inp", "cell 70 at (0, 0, 0) is tangled", 3),
        ("-dm_fasdg_filename hanging.inp", "hanging node", 1),
        ("-dm_fasdg_filename three.inp", "shared by three cells", 1),
        ("-dm_fasdg_filename empty.msh", "empty", 1),
        ("-dm_fasdg_filename cut.msh", "cut short", 1),
        ("-pc_fasmg_method fmg", "fas-fmg", 2),
        ("-kappa nan", "nan", 1),  # later PETSc releases refuse it themselves
        ("-load cut.h5", '"cut.h5" is cut short', 2),
        ("-save none/u.h5", "Give -save another path", 1),
        ("-save .", "Is a directory", 1),
        ("-output u.png", "End the name in .vtu", 1),
    ]
    if os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") < 1e11:
        cases.append(("-dm_refine 6 -dm_fasdg_degree 4", "GB are at hand", 1))
    for options, cause, ranks in cases:
        result = harness.fasdg(options, ranks, timeout=60)
        errors = [line for line in result.output.splitlines() if line.startswith("fasdg: error: ")]
        assert result.code == 2 and len(errors) == 1 and cause in errors[0], (options, result.output)
        assert "MPI_ABORT" not in result.output and "PETSC ERROR" not in result.output, result.output


def check_failed_solves():
    stalled = harness.fasdg(f"{MESH} -ksp_rtol 1e-30")
    assert stalled.code == 1 and "DIVERGED_BREAKDOWN" in stalled.output and stalled.report["iterations"] < 100
    whole = Path("u.h5").read_bytes()
    poisoned = harness.fasdg(f"{MESH} -wavenumber 1e200 -save u.h5")
    assert poisoned.code == 1 and "DIVERGED_NANORINF" in poisoned.output, poisoned.output
    assert Path("u.h5").read_bytes() == whole


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    if "--download-hdf5" in harness.fasdg("-load none.h5").output:
        harness.skip("PETSc has no HDF5")
    check_restart()
    check_kill()
    check_contact()
    check_refusals()
    check_failed_solves()
    os.chdir(harness.SOURCE)
