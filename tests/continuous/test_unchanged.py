"""PETSc's tutorials ex12 and ex13, unchanged, with fasmg from the command line."""

# TEST ranks=1 timeout=600
import re
import shlex
import unittest

from harness import BIN, LEAK, LIBRARY, SOURCE, run, skip

SOLVER = f"-dll_append {shlex.quote(str(LIBRARY))} -pc_type fasmg -ksp_type cg -ksp_rtol 1e-10 -ksp_converged_reason"
HEXAHEDRA = "-dm_plex_dim 3 -dm_plex_simplex 0 -petscpartitioner_type simple"
# PETSc takes over a second to assemble one cell of degree 6. auxiliary.c has larger meshes.
FACES = {2: "6,6,6", 3: "3,3,3", 4: "2,2,2", 5: "2,2,1", 6: "3,1,1"}


def tutorial(name, degree, options, ranks=1):
    element = f"-petscspace_degree {degree} -potential_petscspace_degree {degree}"
    words = f"{SOLVER} {HEXAHEDRA} {element} -snes_converged_reason -malloc_dump -options_left 0 {options}"
    return run([str(BIN / f"petsc-{name}"), *shlex.split(words)], ranks)


class Tutorials(unittest.TestCase):
    def solve(self, name, degree, options, ranks=1):
        result = tutorial(name, degree, options, ranks)
        self.assertEqual(result.code, 0, result.output)
        self.assertIn("Nonlinear solve converged", result.output)
        self.assertNotIn("DIVERGED", result.output)
        self.assertIsNone(LEAK.search(result.output), result.output)
        counts = [int(n) for n in re.findall(r"Linear solve converged due to \w+ iterations (\d+)", result.output)]
        print(f"{name}, degree {degree}, {ranks} ranks, {options}: {counts}")
        self.assertLessEqual(max(counts), 15)
        return result.output

    def test_degrees(self):
        for name in ("ex12", "ex13"):
            for degree, faces in FACES.items():
                for ranks in (1, 3):
                    with self.subTest(name=name, degree=degree, ranks=ranks):
                        self.solve(name, degree, f"-dm_plex_box_faces {faces}", ranks)

    def test_error_is_that_of_a_direct_solve(self):
        options = "-dm_plex_box_faces 2,2,2 -dm_refine 1 -shear -error_view"
        ours = self.solve("ex13", 2, options, 3)
        direct = self.solve("ex13", 2, f"{options} -pc_type lu")
        self.assertEqual(re.findall("L2 error.*", ours)[0], re.findall("L2 error.*", direct)[0])

    def test_overlap(self):
        self.solve("ex13", 2, "-dm_plex_box_faces 4,4,4 -dm_distribute_overlap 1", 3)

    def test_variable_coefficients(self):
        box = "-dm_plex_box_faces 4,4,4"
        self.solve("ex12", 3, f"{box} -variable_coefficient analytic", 2)
        self.solve("ex12", 2, f"{box} -variable_coefficient checkerboard_0 -div 4 -k 4")
        self.solve("ex12", 2, f"{box} -variable_coefficient nonlinear -nonzero_initial_guess -ksp_type gmres")

    def test_singular(self):
        """The tutorial's Neumann load is not compatible in 3D, but that of its check of the solver is."""
        check = "-run_type test -run_test_check_ksp -quiet"
        result = tutorial("ex12", 2, f"-dm_plex_box_faces 4,4,4 -bc_type none {check}", 2)
        self.assertLessEqual(int(re.findall(r"CONVERGED_RTOL iterations (\d+)", result.output)[0]), 15)
        self.assertLess(float(re.findall(r"KSP Error: (\S+)", result.output)[0]), 1e-7)

    def test_unstructured(self):
        mesh = shlex.quote(str(SOURCE / "share/meshes/pipe.msh"))
        self.solve("ex12", 2, f"-dm_plex_filename {mesh} -dm_plex_boundary_label marker", 3)

    def test_refusals(self):
        for options, cause in {
            "-dm_plex_dim 2": "not three-dimensional",
            "-dm_plex_reference_cell_domain -dm_plex_cell tetrahedron -bc_type none": "the cells are simplices",
            "-petscdualspace_lagrange_continuity 0 -bc_type none": "the element is discontinuous",
        }.items():
            with self.subTest(cause):
                result = tutorial("ex12", 2, options)
                self.assertNotEqual(result.code, 0)
                self.assertIn(cause, result.output)
                self.assertIn("hexahedra with one scalar, continuous Lagrange PetscFE", result.output)


if __name__ == "__main__":
    if not (BIN / "petsc-ex13").exists():
        skip("this PETSc has no tutorials installed. On Debian 12 they are in libpetsc3.18-dev-examples")
    unittest.main()
