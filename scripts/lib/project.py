"""What the Python scripts share: the settings of common.sh, the modules to try, and measured runs."""

import functools
import math
import os
import shlex
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[2]
Word = str | Path
# A process that hangs uses no processor time. It is stopped after this many times its limit.
LONGEST_WAIT = 20


def die(message: str) -> NoReturn:
    print(f"{Path(sys.argv[0]).name}: {message}", file=sys.stderr)
    sys.exit(2)


@functools.cache
def _ask_shell(script: str) -> Path:
    command = ["bash", "-euc", f'source "$1"; {script}', sys.argv[0], str(ROOT / "scripts/lib/common.sh")]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(2)
    return Path(done.stdout.strip()).absolute()


def chi() -> Path:
    """$CHI_LLVM, or else a fresh release build."""
    return _ask_shell('build_chi release; echo "$chi"')


def llvm(program: str) -> Path:
    return _ask_shell("llvm_bin") / program


def corpus() -> Path:
    return _ask_shell('echo "$corpus"')


@functools.cache
def _gnu_time() -> Path:
    return _ask_shell("install_packages time; type -P time")


def svf_suite() -> Path | None:
    """The folder `test_cases_bc` of SVF's Test-Suite, if $SVF_SUITE names it or its parent."""
    if not (setting := os.environ.get("SVF_SUITE")):
        return None
    inner = Path(setting) / "test_cases_bc"
    if not Path(setting).is_dir():
        die(f"SVF_SUITE: {setting} is no folder")
    return inner if inner.is_dir() else Path(setting)


def printed(command: Sequence[Word], given: str | None = None) -> str:
    """The output of a command that has to succeed."""
    done = subprocess.run(command, input=given, stdout=subprocess.PIPE, text=True, errors="surrogateescape")
    if done.returncode:
        die(f"{shlex.join(map(str, command))}: status {done.returncode}")
    return done.stdout


@dataclass(frozen=True)
class Cost:
    processor_seconds: float
    wall_seconds: float
    megabytes: float
    status: int
    timed_out: bool
    messages: str

    def fault(self, statuses: Sequence[int] = (0,)) -> str | None:
        """Why this run does not count, if it does not."""
        if self.timed_out:
            return f"stopped after {self.processor_seconds:.0f} s of processor time"
        if self.status in statuses:
            return None
        how = signal.Signals(-self.status).name if self.status < 0 else f"status {self.status}"
        return f"{how}: {' '.join(self.messages.split())[:300]}"


def measure(command: Sequence[Word], limit: float, output: Path | None = None, folder: Path | None = None) -> Cost:
    """Runs a whole process, for at most `limit` seconds of processor time, which a busy machine does not stretch.

    Without `output`, all that it prints counts as messages.
    """
    with (
        tempfile.TemporaryFile() as messages,
        tempfile.NamedTemporaryFile("r") as peak,
        open(output, "wb") if output else messages as results,
    ):
        # A child of this process would start with its peak memory, so a small one stands between.
        seconds = math.ceil(limit)
        watched: list[Word] = [_gnu_time(), "--quiet", "--format=%M", f"--output={peak.name}"]
        watched += ["prlimit", f"--cpu={seconds}"]
        watched += ["timeout", "--foreground", "--signal=KILL", str(seconds * LONGEST_WAIT)]
        start = time.monotonic()
        process = subprocess.Popen(
            [*watched, *command], stdin=subprocess.DEVNULL, stdout=results, stderr=messages, cwd=folder
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.monotonic() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        kilobytes = int(peak.read().split()[-1])
        messages.seek(0)
        text = messages.read(1 << 16).decode(errors="replace")
    used = usage.ru_utime + usage.ru_stime
    timed_out = process.returncode == 128 + signal.SIGKILL and (used >= 0.9 * limit or wall >= limit * LONGEST_WAIT)
    return Cost(used, wall, kilobytes / 1024, process.returncode, timed_out, text)


def spread(values: Sequence[float]) -> str:
    """The median, and the range if there are several."""
    digits = 2 if statistics.median(values) < 10 else 1
    middle = f"{statistics.median(values):.{digits}f}"
    return middle if len(values) == 1 else f"{middle} ({min(values):.{digits}f}–{max(values):.{digits}f})"


def print_heading(*columns: str) -> None:
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
