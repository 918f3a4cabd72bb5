#!/usr/bin/env python3
"""Writes share/doc/reference.md from the comments in include/fasdg.h and the -help of the programs in build/.

It fails if a public function has no comment, or if the header and -help disagree about an option.
"""

import argparse
import difflib
import os
import re
import shlex
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from harness import BIN, SOURCE, run  # noqa: E402

PAGE = SOURCE / "share/doc/reference.md"

# Each program's sources, and runs that together set up every type. The first run to show an option gives its default.
PROGRAMS = {
    "fasdg": ("src/driver", ["", "-dm_fasdg_faces 2,2,2 -nonlinearity cubic -snes_type fasmg"]),
    "fasdg-flow": ("examples/flow", ["-dm_fasdg_faces 2,2,2 -dm_fasdg_degree 2 -max_steps 1"]),
}

OPTION = r"(?<![\w)-])-[a-z]+(?:_[a-z0-9]+)+"
PETSC_OPTIONS = {"-dll_append"}  # that the header names, and that PETSc leaves out of -help
HELP_LINE = re.compile(r" +(-\w+):? <(.*?)>:? (.*) \((\w*)\)\s*")
DECLARED = re.compile(r'PetscOptions(?!Begin|Head|Set|Clear|Insert)\w+\(\s*"(-\w+)"')
TITLE = re.compile(r'PetscOptionsBegin\([^,]*,[^,]*,\s*"(.*?)"')
VERSION = re.compile(r"(?m)^(?:/\*.*\*/\n)?#define FASDG_VERSION_(?:.*\\\n)*.*")
MACRO_COMMENT = re.compile(r"(?m)^/\*.*\*/\n(?=#define)")
DEFAULTS = {"TRUE": "true", "FALSE": "false", "(null)": "", str(2**31 - 1): "no limit", str(2**63 - 1): "no limit"}


@dataclass
class Item:
    comment: str
    code: str

    @property
    def function(self) -> str | None:
        match = re.match(r"FASDG_EXTERN [^(]*?(\w+)\(", self.code)
        return match[1] if match else None


@dataclass
class Section:
    title: str
    note: str
    items: list[Item] = field(default_factory=list)


@dataclass
class Option:
    default: str
    text: str
    function: str
    title: str


def prose(comment: str) -> str:
    return " ".join(comment.split())


def read_header(text: str) -> list[Section]:
    """The first section has the header's own comment, the names of the types and the version macros."""
    names = "\n".join(re.findall(r'^#define \w+ +".*"', text, re.MULTILINE))
    names += "".join(f"\n{line}" for line in VERSION.findall(text))
    text = MACRO_COMMENT.sub("", text)
    code = re.sub(r"^ *#(.*\\\n)*.*", "", text, flags=re.MULTILINE)
    sections: list[Section] = []
    comment = ""
    for match in re.finditer(r"/\*(.*?)\*/|(?:typedef|FASDG_EXTERN)(?:\{.*?\}|[^;])*;", code, re.DOTALL):
        if match[1] is None:
            sections[-1].items.append(Item(comment, match[0]))
            comment = ""
        elif not sections:
            sections.append(Section("Types and conventions", prose(match[1].partition("\n\n")[2]), [Item("", names)]))
        elif heading := re.fullmatch(r"---- (.*?)\.? ----(.*)", prose(match[1])):
            title, _, rest = heading[1].partition(". ")
            sections.append(Section(title, prose(f"{rest and rest + '.'} {heading[2]}")))
        else:
            comment = prose(match[1])
    return sections


def read_help(text: str) -> dict[str, Option]:
    options: dict[str, Option] = {}
    title = ""
    for line in text.splitlines():
        if re.fullmatch(r"\w.*:", line):
            title = line[:-1]
        elif match := HELP_LINE.fullmatch(line):
            now, colon, before = match[2].partition(" : ")
            default = before.removeprefix("formerly ") if colon else now.split(",")[0]
            default = re.sub(r"(?<=\d)\.$", "", default.strip())
            default = DEFAULTS.get(default, default)
            meaning, _, choices = match[3].partition(" (choose one of) ")
            meaning += choices and ": " + ", ".join(f"`{choice}`" for choice in choices.split())
            options.setdefault(match[1], Option(default if colon else f"{default},…", meaning, match[4], title))
    return options


def ask_for_help(program: str, runs: list[str]) -> dict[str, Option]:
    text = ""
    for words in runs:
        result = run([str(BIN.resolve() / program), "-help", *shlex.split(words)])
        if result.code:
            sys.exit(f"{program} -help {words} failed:\n{result.output[-2000:]}")
        text += result.output
    return read_help(text)


def find_in(folder: Path, pattern: re.Pattern[str]) -> list[str]:
    return [name for file in sorted(folder.rglob("*.c")) for name in pattern.findall(file.read_text())]


def select(names: list[str], shown: dict[str, Option], faults: list[str]) -> dict[str, Option]:
    """The options of these names, which -help may show with a prefix."""
    found = {}
    for name in names:
        option = shown.get(name) or next((o for key, o in shown.items() if key.endswith("_" + name[1:])), None)
        if option:
            found[name] = option
        else:
            faults.append(f"{name} is missing from -help. Remove it, or add a run that shows it to ci/reference.py.")
    return found


def check(sections: list[Section], library: dict[str, Option], shown: dict[str, Option], own: set[str]) -> list[str]:
    """Completes the library's options. `own` has those of the programs."""
    items = [item for section in sections for item in section.items]
    comments = {item.function: item.comment for item in items if item.function}
    faults = [f"{name} has no comment in the header." for name, comment in comments.items() if not comment]
    named = re.findall(OPTION, " ".join([item.comment for item in items] + [section.note for section in sections]))
    select(sorted(set(named) - PETSC_OPTIONS), shown, faults)
    for name, option in shown.items():
        if option.function in comments and name not in own and not any(name.endswith(known[1:]) for known in library):
            library[name] = option  # its name is not spelled out where it is read
    for name, option in library.items():
        if name not in re.findall(OPTION, comments.get(option.function, "")):
            faults.append(f"-help gives {name} to {option.function}, but the header has no such comment naming it.")
    return faults


def marked_up(text: str) -> str:
    return re.sub(rf"{OPTION}|\b(?:DM|PC|KSP|SNES|TS|Vec|Mat|Petsc|PETSC_|Fasdg)[A-Z]\w+", r"`\g<0>`", text)


def table(options: dict[str, Option], functions: bool) -> list[str]:
    rows = [["Option", "Default", "Meaning", "Function"], ["---"] * 4]
    for name, option in options.items():
        link = f"[{option.function}](#{option.function.lower()})"
        rows.append([f"`{name}`", option.default and f"`{option.default}`", option.text.replace("|", r"\|"), link])
    return ["\n".join(f"| {' | '.join(row[: 3 + functions])} |" for row in rows)]


def render(sections: list[Section], library: dict[str, Option], programs: dict[str, dict[str, Option]]) -> str:
    blocks = [
        "# Reference",
        "Every public function and option. `ci/reference.py` makes this page from `include/fasdg.h` and `-help`, so"
        " change those and run it.",
        "## Options of the library",
        "Each takes its object's prefix. Within `fasmg`, those of `fdschwarz` take `-mg_levels_` too. A default that"
        " ends in `,…` is the first value of a list.",
        *table(library, functions=True),
    ]
    for program, options in programs.items():
        blocks += [f"## Options of the program `{program}`", *table(options, functions=False)]
    for section in sections:
        blocks += [f"## {section.title}", marked_up(section.note)]
        for item in section.items:
            lines = item.code.removeprefix("FASDG_EXTERN ").split("\n")
            indent = len("FASDG_EXTERN ") if item.function else 0
            code = "\n".join(lines[:1] + [line.removeprefix(" " * indent) for line in lines[1:]])
            name = item.function or "".join(re.findall(r"^typedef [^({]*?(\w+)\(|(\w+);$|$", code)[0])
            blocks += [name and f"### {name}", f"```c\n{code}\n```", marked_up(item.comment)]
    return "\n\n".join(block for block in blocks if block) + "\n"


def generate() -> tuple[str, list[str]]:
    """The page, and what is wrong with its sources."""
    sections = read_header((SOURCE / "include/fasdg.h").read_text())
    faults: list[str] = []
    shown: dict[str, Option] = {}
    programs = {}
    with tempfile.TemporaryDirectory() as folder:
        start = Path.cwd()
        os.chdir(folder)
        for program, (sources, runs) in PROGRAMS.items():
            if titles := find_in(SOURCE / sources, TITLE):
                own = ask_for_help(program, runs)
                programs[program] = {name: option for name, option in own.items() if option.title in titles}
                shown = own | shown
        os.chdir(start)
    folders = [folder for folder in sorted((SOURCE / "src").iterdir()) if folder.name != "driver"]
    library = select(sorted({name for folder in folders for name in find_in(folder, DECLARED)}), shown, faults)
    faults += check(sections, library, shown, {name for options in programs.values() for name in options})
    return render(sections, library, programs), faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if the page is out of date")
    arguments = parser.parse_args()
    page, faults = generate()
    if not arguments.check:
        PAGE.write_text(page)
    elif changes := list(difflib.unified_diff(PAGE.read_text().splitlines(), page.splitlines(), lineterm="", n=0)):
        faults += [*changes[2:], "share/doc/reference.md is out of date. Build, and run ci/reference.py."]
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
