"""Builds programs for the benchmarks, runs them, and measures their time and memory."""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import BIN, MPIEXEC, SOURCE, environment  # noqa: E402

CACHE = Path(os.environ.get("FASDG_CACHE") or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fasdg"))

HYPRE = "-dm_mat_type aij -ksp_type cg -ksp_norm_type unpreconditioned -ksp_max_it 500 -pc_type hypre"
HMIS = (
    "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4"
    " -pc_hypre_boomeramg_strong_threshold 0.5"
)
HYPRE_SETTINGS = (f"{HMIS} -pc_hypre_boomeramg_agg_nl 1", HMIS, "")


class RunFailed(Exception):
    pass


def execute(command: list[str], limit: float = 600) -> tuple[str, int]:
    """The output of a program, and its peak memory in bytes."""
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, env=environment(), stdout=log, stderr=subprocess.STDOUT)
        timer = threading.Timer(limit, process.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise RunFailed(f"exit code {process.returncode} from {shlex.join(command)}\n{output}")
    return output, 1024 * usage.ru_maxrss


def build(source: Path, folder: Path, targets: list[str]) -> None:
    print(f"Building {' '.join(targets)} in {folder}", file=sys.stderr, flush=True)
    if not (folder / "CMakeCache.txt").exists():
        execute(["cmake", "-S", str(source), "-B", str(folder), "-G", "Ninja"])
    execute(["cmake", "--build", str(folder), "-j", str(os.cpu_count()), "--target", *targets], limit=7200)


def programs_of(commit: str) -> Path:
    """The folder with the program fasdg of an earlier commit. It is built once, in the cache."""
    name = execute(["git", "-C", str(SOURCE), "rev-parse", "--verify", f"{commit}^{{commit}}"])[0].strip()
    source = CACHE / "commits" / name
    if not source.exists():
        source.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile() as archive:
            execute(["git", "-C", str(SOURCE), "archive", f"--prefix={name}/", "-o", archive.name, name])
            execute(["tar", "-xf", archive.name, "-C", str(source.parent)])
    if not (source / "build/bin/fasdg").exists():
        build(source, source / "build", ["fasdg-program"])
    return source / "build/bin"


@dataclass
class Cost:
    iterations: int
    unknowns: int
    setup: float  # in seconds, like the next
    solve: float
    peak: int  # bytes

    @property
    def total(self) -> float:
        return self.setup + self.solve


def measure(options: str, programs: Path = BIN, ranks: int = 1, limit: float = 3600) -> Cost | None:
    """One solve of the rough problem, or None if it fails or takes over `limit` seconds. With -log_view, the set-up
    is that of the preconditioner alone."""
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    with tempfile.NamedTemporaryFile("r") as file:
        command = [*launcher, str(programs / "fasdg"), "-problem", "random", *shlex.split(options)]
        try:
            output, peak = execute([*command, "-report", file.name], limit)
        except RunFailed as failure:
            print(str(failure).splitlines()[0], file=sys.stderr)
            return None
        report = json.loads(Path(file.name).read_text())
    logged = re.search(r"^PCSetUp +\d+ +\S+ +(\S+)", output, re.MULTILINE)
    setup = float(logged[1]) if logged else report["setup_seconds"]
    return Cost(report["iterations"], report["unknowns"], setup, report["solve_seconds"], peak)


def best(costs: list[Cost | None]) -> Cost | None:
    return min(filter(None, costs), key=lambda cost: cost.total, default=None)


def best_hypre(options: str, limit: float) -> Cost | None:
    """The fastest of three settings of BoomerAMG under CG on the assembled matrix. Its assembly is not counted."""
    found = None
    for settings in HYPRE_SETTINGS:
        found = best([found, measure(f"{options} {HYPRE} {settings} -log_view", limit=limit)])
        if found:
            limit = min(limit, 2 + 2 * found.total)
    return found


def bytes_per_unknown(cost: Cost) -> float:
    """Without what the program, its libraries and MPI take on a single cell."""
    start_up = measure("-dm_fasdg_faces 1,1,1 -dm_fasdg_degree 1")
    assert start_up
    return (cost.peak - start_up.peak) / cost.unknowns


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*cells: object) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
