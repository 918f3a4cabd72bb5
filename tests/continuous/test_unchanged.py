"""PETSc's tutorials, unchanged, with fasmg from the command line."""

# TEST ranks=1 timeout=600
import re
import shlex
import struct
import unittest
from pathlib import Path

from harness import BIN, LEAK, LIBRARY, SOURCE, run, skip

SOLVER = f"-dll_append {shlex.quote(str(LIBRARY))} -pc_type fasmg -ksp_type cg -ksp_rtol 1e-10 -ksp_converged_reason"
HEXAHEDRA = "-dm_plex_dim 3 -dm_plex_simplex 0 -petscpartitioner_type simple"
# PETSc takes over a second to assemble one cell of degree 6. auxiliary.c has larger meshes.
FACES = {2: "5,5,5", 3: "3,3,3", 4: "2,2,2", 5: "2,2,1"}
FIELDS = ("", "potential_", "displacement_", "vel_")
STOKES = (
    "-dm_plex_dim 2 -dm_plex_box_faces 12,12 -pres_petscspace_degree 1 -snes_type ksponly -ksp_type fgmres "
    "-ksp_rtol 1e-8 -ksp_gmres_restart 100 -pc_use_amat -pc_type fieldsplit -pc_fieldsplit_type schur "
    "-pc_fieldsplit_schur_fact_type upper -pc_fieldsplit_schur_precondition a11 -fieldsplit_pressure_pc_type jacobi "
    "-fieldsplit_pressure_ksp_type preonly -fieldsplit_velocity_ksp_type preonly -fieldsplit_velocity_pc_type"
)
BY_COMPONENT = (
    "fieldsplit -fieldsplit_velocity_pc_fieldsplit_dm_splits 0 -fieldsplit_velocity_pc_fieldsplit_block_size 2 "
    "-fieldsplit_velocity_fieldsplit_pc_type"
)


def tutorial(name, degree, options, ranks=1):
    element = " ".join(f"-{field}petscspace_degree {degree}" for field in FIELDS)
    words = f"{SOLVER} {HEXAHEDRA} {element} -snes_converged_reason -malloc_dump -options_left 0 {options}"
    return run([str(BIN / f"petsc-{name}"), *shlex.split(words)], ranks)


def counts_in(output):
    return [int(n) for n in re.findall(r"Linear solve converged due to \w+ iterations (\d+)", output)]


def read_vector(path):
    """The values of a vector in PETSc's binary format, whose header has 32 or 64 bits."""
    data = path.read_bytes()
    values = data[8 if data[:4] != bytes(4) else 16 :]
    return struct.unpack(f">{len(values) // 8}d", values)


class Tutorials(unittest.TestCase):
    def solve(self, name, degree, options, ranks=1, most=12):
        result = tutorial(name, degree, options, ranks)
        self.assertEqual(result.code, 0, result.output)
        self.assertIn("Nonlinear solve converged", result.output)
        self.assertNotIn("DIVERGED", result.output)
        self.assertIsNone(LEAK.search(result.output), result.output)
        print(f"{name}, degree {degree}, {ranks} ranks, {options}: {counts_in(result.output)}")
        self.assertLessEqual(max(counts_in(result.output)), most)
        return result.output

    def solve_like_lu(self, name, degree, options, ranks, most):
        solutions = []
        for solver in "", "-pc_type redundant":
            self.solve(
                name, degree, f"{options} -snes_type ksponly -ksp_view_solution binary:x.bin {solver}", ranks, most
            )
            solutions.append(read_vector(Path("x.bin")))
        error = max(abs(a - b) for a, b in zip(*solutions, strict=True))
        self.assertLess(error, 1e-7 * max(map(abs, solutions[1])))

    def test_degrees(self):
        for name, ranks in ("ex12", (1, 3)), ("ex13", (3, 1)):
            for degree, faces in FACES.items():
                self.solve(name, degree, f"-dm_plex_box_faces {faces}", ranks[degree % 2])
            for degree in range(2, 9):
                self.solve(name, degree, "-dm_plex_dim 2 -dm_plex_box_faces 5,4", ranks[degree % 2])

    def test_sheared_and_refined(self):
        self.solve_like_lu("ex13", 2, "-dm_plex_box_faces 2,2,2 -dm_refine 1 -shear", 3, 15)

    def test_overlap(self):
        self.solve("ex13", 2, "-dm_plex_box_faces 4,4,4 -dm_distribute_overlap 1", 3)

    def test_variable_coefficients(self):
        box = "-dm_plex_box_faces 4,4,4"
        self.solve("ex12", 2, f"{box} -variable_coefficient analytic", 2)
        self.solve("ex12", 2, f"{box} -variable_coefficient checkerboard_0 -div 4 -k 4", most=15)

    def test_coefficient_that_starts_from_zero(self):
        for ranks in 1, 3:
            options = "-dm_plex_dim 2 -dm_plex_box_faces 6,6 -variable_coefficient nonlinear -ksp_type gmres"
            self.assertEqual(self.solve("ex12", 2, options, ranks, 20).count("rows of the matrix are zero"), 1)

    def test_singular(self):
        """The tutorial's Neumann load is not compatible in 3D, but that of its check of the solver is."""
        check = "-run_type test -run_test_check_ksp -quiet"
        result = tutorial("ex12", 2, f"-dm_plex_box_faces 4,4,4 -bc_type none {check}", 2)
        self.assertLessEqual(int(re.findall(r"CONVERGED_RTOL iterations (\d+)", result.output)[0]), 15)
        self.assertLess(float(re.findall(r"KSP Error: (\S+)", result.output)[0]), 1e-7)

    def test_unstructured(self):
        mesh = shlex.quote(str(SOURCE / "share/meshes/pipe.msh"))
        self.solve("ex12", 2, f"-dm_plex_filename {mesh} -dm_plex_boundary_label marker", 3)

    def test_elasticity(self):
        """lambda = 1.5 mu is a Poisson's ratio of 0.3. PETSc takes seconds for a hexahedron of degree 4."""
        plane = "-dm_plex_dim 2 -dm_plex_box_faces 6,6 -lambda 1.5"
        for degree, ranks in (2, 3), (3, 1), (4, 3):
            self.solve_like_lu("ex17", degree, f"{plane} -sol_type elas_ge -dm_plex_separate_marker", ranks, 25)
        self.solve("ex17", 2, "-dm_plex_box_faces 3,3,3 -lambda 1.5 -sol_type elas_trig -snes_type ksponly", 1, 25)
        self.solve("ex17", 3, f"{plane} -sol_type vlap_trig", 3)
        self.solve_like_lu("ex56", 2, "-max_conv_its 1 -cells 3,3,3 -run_type 0", 3, 25)
        self.solve_like_lu("ex56", 2, "-max_conv_its 1 -cells 20,1,1 -lx 20 -run_type 0 -alpha 1", 1, 40)
        self.solve("ex56", 3, "-max_conv_its 1 -cells 2,2,1 -snes_type ksponly", 3, 25)

    def test_stokes(self):
        for name, options, block, ranks in (
            ("ex62", "-sol trig", "", 3),
            ("ex62", "-sol trig", BY_COMPONENT, 1),
            ("ex69", "-dm_plex_separate_marker -B 3", "", 1),
        ):
            peer = tutorial(name, 2, f"{options} {STOKES} {block} hypre", ranks)
            if "Unable to find requested PC type hypre" in peer.output:
                self.skipTest("this PETSc has no hypre")
            self.solve(name, 2, f"{options} {STOKES} {block} fasmg", ranks, 1.25 * counts_in(peer.output)[0])

    def test_refusals(self):
        for options, cure in {
            "-dm_plex_reference_cell_domain -dm_plex_cell tetrahedron -bc_type none": "-dm_plex_simplex 0",
            "-petscdualspace_lagrange_continuity 0 -bc_type none": "-petscdualspace_lagrange_continuity 1",
        }.items():
            result = tutorial("ex12", 2, options)
            self.assertNotEqual(result.code, 0)
            self.assertRegex(result.output, f"fasmg cannot work here.*{cure}")


if __name__ == "__main__":
    if not (BIN / "petsc-ex13").exists():
        skip("this PETSc has no tutorials installed. On Debian 12 they are in libpetsc3.18-dev-examples")
    unittest.main()
