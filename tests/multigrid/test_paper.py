"""A sample of the paper's rows at small sizes, and the presets on the meshes that they are for."""

# TEST ranks=1
import shlex
import unittest

from bench.paper import measure, options_of, read_rows, standard_cycles
from harness import SOURCE, solve

# table, mesh, degree, method
SAMPLE = [
    ("uniform", "box", 4, "p-CS-MG-WAS(1,1,2)"),
    ("uniform", "box", 4, "h-CS-MG-WAS(1,1,2)"),
    ("uniform", "box", 8, "h-FAS-FMG-SCG(2,2,4)"),
    ("uniform", "box", 8, "p-CS-MG-SCG(2,2,4)"),
    ("uniform", "box", 8, "h-CS-CG-WAS(2,2,4)"),
    ("uniform", "box", 16, "p-FAS-CMG-WAS(1,1,2)"),
    ("uniform", "box", 16, "p-FAS-FMG-SCG(2,2,2)"),
    ("aspect", "box:12", 8, "p-FAS-FMG-SCG(8,2,5)"),
    ("shell", "shell", 8, "p-FAS-FMG-SCG(6,2,4)"),
    ("diamond", "diamond", 8, "p-FAS-FMG-SCG(8,2,5)"),
]
PRESETS = {
    "paper-uniform": ("-dm_fasdg_faces 1 -dm_fasdg_levels p4,h,h", 10),
    "paper-high-degree": ("-dm_fasdg_faces 2 -dm_fasdg_degree 16", 5),
    "paper-stretched": ("-dm_fasdg_upper 48,24,1", 5),
    "paper-curved": ("-dm_fasdg_shape shell", 5),
    "paper-irregular": ("-dm_fasdg_shape diamond -dm_fasdg_faces 2,2,4", 5),
}


class Paper(unittest.TestCase):
    def test_sample(self):
        rows = {(row.table, row.mesh, row.degree, row.name()): row for row in read_rows()}
        for key in SAMPLE:
            with self.subTest(key):
                report = measure(options_of(rows[key], 32))
                print(key, report["iterations"], rows[key].n10)
                self.assertTrue(report["converged"])
                self.assertLessEqual(report["iterations"], rows[key].n10 + 1)

    def test_local_blade(self):
        """With one cycle for each stage of the start, the refinement boundaries of the low levels hold it back."""
        row = next(row for row in read_rows() if row.mesh == "local")
        report = measure(options_of(row, 128))
        self.assertTrue(report["converged"])
        self.assertLessEqual(report["iterations"], row.n10 + 1)

    def test_cost_model(self):
        """It gives the paper's v10 from the paper's n10. At degree 32 and in later tables, some of those differ."""
        for row in read_rows():
            if row.table == "uniform" and row.degree < 32:
                self.assertAlmostEqual(standard_cycles(row, row.n10, 4), row.v10, delta=0.11, msg=row)

    def test_presets(self):
        """On the rough problem, where the start does not help."""
        files = sorted((SOURCE / "share/options").glob("paper-*.opts"))
        self.assertEqual({file.stem for file in files}, set(PRESETS))
        for file in files:
            with self.subTest(file.stem):
                mesh, most = PRESETS[file.stem]
                report = solve(f"{mesh} -problem random -options_file {shlex.quote(str(file))}")
                print(file.stem, report["iterations"])
                self.assertLessEqual(report["iterations"], most)


if __name__ == "__main__":
    unittest.main()
