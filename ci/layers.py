#!/usr/bin/env python3
"""Checks that each folder of src includes only those before it, and who may include PETSc's private headers."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1] / "src"

# "plugin" itself only registers the types, so it comes after them.
ORDER = [
    *["base", "basis", "kernel", "root", "formats", "mesh", "operator"],
    *["smoother", "problem", "fields", "adapt", "multigrid", "continuous", "io"],
    *["plugin/mat", "plugin/dm", "plugin/ksp", "plugin/pc", "plugin/snes", "plugin"],
]
PROGRAMS = ["driver"]  # on the public header alone


def faults(file: Path) -> Iterator[str]:
    folder = file.parent.relative_to(SOURCE).as_posix()
    if folder not in ORDER + PROGRAMS:
        yield f"the folder {folder} has no place in {Path(__file__).name}"
        return
    allowed = ORDER[: ORDER.index(folder) + 1] if folder in ORDER else ["."]
    text = file.read_text()
    for header in re.findall(r'(?m)^\s*#\s*(?:include|define FASDG_TEMPLATE) "([^"]+)"', text):
        if Path(header).parent.as_posix() not in allowed:
            yield f"{folder} may not include {header}"
    if "<petsc/private/" in text and not folder.startswith("plugin/") and file.name != "compat.h":
        yield "only the types in plugin, and compat.h, may include PETSc's private headers"


def main() -> int:
    found = [f"{file}: {fault}" for file in sorted(SOURCE.rglob("*.[ch]")) for fault in faults(file)]
    for line in found:
        print(line, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
