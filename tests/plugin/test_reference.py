"""The reference page is up to date, and its script notices each kind of gap."""

# TEST ranks=1
import sys
import unittest

from harness import SOURCE

sys.path.insert(0, str(SOURCE / "ci"))
import reference  # noqa: E402

HEADER = """/* A header. */
/* ---- Sizes. Set them early. ---- */
/* The size. -dm_fasdg_size */
FASDG_EXTERN PetscErrorCode DMFasdgSetSize(DM dm, PetscInt size);
"""
HELP = "DM options:\n  -inner_dm_fasdg_size <now 7 : formerly 4>: The size (DMFasdgSetSize)\n"


def faults(header, help_text):
    found = []
    shown = reference.read_help(help_text)
    library = reference.select(["-dm_fasdg_size"], shown, found)
    return "\n".join(found + reference.check(reference.read_header(header), library, shown, set()))


class Reference(unittest.TestCase):
    def test_page(self):
        page, found = reference.generate()
        self.assertEqual(found, [])
        self.assertEqual(reference.PAGE.read_text(), page, "Build, and run ci/reference.py.")

    def test_sound_sources(self):
        self.assertEqual(faults(HEADER, HELP), "")
        self.assertEqual(reference.read_help(HELP)["-inner_dm_fasdg_size"].default, "4")

    def test_function_without_comment(self):
        header = HEADER + "FASDG_EXTERN PetscErrorCode DMFasdgGetSize(DM dm, PetscInt *size);\n"
        self.assertIn("DMFasdgGetSize has no comment", faults(header, HELP))

    def test_option_missing_from_help(self):
        header = HEADER.replace("-dm_fasdg_size", "-dm_fasdg_size, -dm_fasdg_width")
        self.assertIn("-dm_fasdg_width is missing from -help", faults(header, HELP))

    def test_option_missing_from_header(self):
        self.assertIn("gives -dm_fasdg_size to DMFasdgSetSize", faults(HEADER.replace("-dm_fasdg_size", ""), HELP))
        extra = HELP + "  -dm_fasdg_width <1. : 1.>: The width (DMFasdgSetSize)\n"
        self.assertIn("gives -dm_fasdg_width to DMFasdgSetSize", faults(HEADER, extra))


if __name__ == "__main__":
    unittest.main()
