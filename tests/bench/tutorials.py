#!/usr/bin/env python3
"""PETSc's own tutorials, unchanged, with fasmg, hypre and GAMG. Prints the table of share/doc/unchanged.md.

It compiles them once, into the cache folder. An entry is the most iterations that any linear solve took.
"""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import LIBRARY, run  # noqa: E402
from runs import CACHE, execute, header, row  # noqa: E402

COMMON = "-dm_plex_simplex 0 -ksp_rtol 1e-10 -ksp_max_it 300 -ksp_gmres_restart 300 -ksp_converged_reason"
ALONE = "-ksp_type cg -ksp_norm_type unpreconditioned -pc_type"
SPLIT = (
    "-vel_petscspace_degree 2 -pres_petscspace_degree 1 -ksp_type fgmres -ksp_rtol 1e-8 -pc_use_amat "
    "-pc_type fieldsplit -pc_fieldsplit_type schur -pc_fieldsplit_schur_fact_type upper "
    "-pc_fieldsplit_schur_precondition {} -fieldsplit_pressure_ksp_type preonly -fieldsplit_pressure_pc_type jacobi "
    "-fieldsplit_velocity_ksp_type preonly -fieldsplit_velocity_pc_type"
)
PLANE, CUBE, POTENTIAL = (
    "-dm_plex_box_faces 16,16",
    "-dm_plex_dim 3 -dm_plex_box_faces 4,4,4",
    "-potential_petscspace_degree",
)

# The tutorial, its problem, its own options, and those that end in the place of the preconditioner.
TUTORIALS = [
    ("snes/ex12", "Poisson", f"{PLANE} -petscspace_degree 4", ALONE),
    ("snes/ex12", "p-Laplacian from zero", f"{PLANE} -petscspace_degree 2 -variable_coefficient nonlinear", "-pc_type"),
    ("snes/ex13", "Poisson", f"{CUBE} {POTENTIAL} 3", ALONE),
    (
        "snes/ex17",
        "Elasticity",
        f"{PLANE} -displacement_petscspace_degree 4 -sol_type elas_ge -dm_plex_separate_marker",
        ALONE,
    ),
    ("snes/ex20", "Poisson", f"{PLANE} {POTENTIAL} 4", ALONE),
    ("snes/ex26", "Helmholtz, definite", f"{PLANE} {POTENTIAL} 4", ALONE),
    ("snes/ex56", "Elastic cube", "-cells 3,3,3 -petscspace_degree 3 -max_conv_its 1", ALONE),
    ("snes/ex56", "The same with a stiff ball", "-cells 4,4,4 -petscspace_degree 2 -max_conv_its 1 -run_type 0", ALONE),
    (
        "snes/ex56",
        "Cantilever",
        "-cells 40,2,2 -petscspace_degree 2 -max_conv_its 1 -run_type 0 -lx 20 -alpha 1",
        ALONE,
    ),
    ("snes/ex62", "Stokes", f"{PLANE} -sol trig", SPLIT.format("a11")),
    ("snes/ex69", "Stokes, viscosity 1 to 10⁶", f"{PLANE} -dm_plex_separate_marker -B 6.9", SPLIT.format("a11")),
    ("snes/ex71", "Channel flow", f"{PLANE} -dm_plex_separate_marker", SPLIT.format("selfp")),
    (
        "ts/ex45",
        "Heat",
        f"{PLANE} -sol_type quadratic_trig -temp_petscspace_degree 4 -ts_type beuler -ts_dt 0.1 -ts_max_steps 2",
        ALONE,
    ),
    ("ts/ex46", "Navier–Stokes", f"{PLANE} -ts_type beuler -ts_dt 0.01 -ts_max_steps 2", SPLIT.format("selfp")),
]


def compiled(name: str) -> Path:
    program = CACHE / "tutorials" / name.replace("/", "-")
    if not program.exists():
        prefix = execute(["pkg-config", "--variable=prefix", "PETSc"])[0].strip()
        source = Path(prefix, "share/petsc/examples/src", name.replace("/", "/tutorials/") + ".c")
        program.parent.mkdir(parents=True, exist_ok=True)
        flags = shlex.split(execute(["pkg-config", "--cflags", "--libs", "PETSc", "hdf5-openmpi"])[0])
        subprocess.run(["mpicc", "-O1", "-w", str(source), "-o", str(program), *flags, "-lm"], check=True)
    return program


def iterations(name: str, options: str, ranks: int) -> str:
    result = run([str(compiled(name)), "-dll_append", str(LIBRARY), *shlex.split(f"{COMMON} {options}")], ranks, 3600)
    counts = [int(n) for n in re.findall(r"Linear solve converged due to \w+ iterations (\d+)", result.output)]
    return str(max(counts)) if counts and not result.code and "DIVERGED" not in result.output else "fails"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ranks", type=int, default=1)
    arguments = parser.parse_args()
    header("Tutorial", "Problem", "Options", "fasmg", "hypre", "GAMG")
    for name, problem, options, solver in TUTORIALS:
        counts = (iterations(name, f"{options} {solver} {pc}", arguments.ranks) for pc in ("fasmg", "hypre", "gamg"))
        split = re.search(r"schur_precondition (\w+)", solver)
        row(name, problem, f"`{options}`" + (f", split with `{split[1]}`" if split else ""), *counts)


if __name__ == "__main__":
    main()
