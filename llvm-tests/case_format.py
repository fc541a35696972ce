"""A lit format for programs whose lines carry their own expectations.

`// holds [KIND]` says that the line's check is true in every run, and `// fails [KIND]` that some run breaks it.
KIND is `assert` if left out. At the default settings every `holds` must be proved. Under other settings, and after
clang's optimiser, precision is free to vary, but no verdict may contradict a label.
"""

import json
import re
import shlex
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lit.formats  # type: ignore[import-not-found]
import lit.Test  # type: ignore[import-not-found]

LABEL = re.compile(r"// (?P<word>holds|fails)(?: (?P<kind>[a-z-]+))?\s*$")
MARKERS = Path(__file__).parent / "cases" / "case.h"
SAFE = {"proved", "unreachable"}
SECONDS = 120


@dataclass(frozen=True)
class Label:
    line: int
    holds: bool
    kind: str


@dataclass(frozen=True)
class Setting:
    optimisation: str
    flags: tuple[str, ...] = ()


DEFAULT = Setting("-O0")
OTHER_FLAGS = [("-k", "0"), ("-k", "8", "-l", "3"), ("--memory-limit", "1")]
SETTINGS = [DEFAULT, *(Setting("-O0", flags) for flags in OTHER_FLAGS), Setting("-O2")]


class CommandFailed(Exception):
    pass


def read_labels(case: Path) -> list[Label]:
    lines = enumerate(case.read_text(encoding="utf-8").splitlines(), 1)
    return [Label(n, m["word"] == "holds", m["kind"] or "assert") for n, text in lines if (m := LABEL.search(text))]


def run(command: list[str], environment: dict[str, str], statuses: tuple[int, ...] = (0,)) -> str:
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=SECONDS)
    except subprocess.TimeoutExpired as error:
        raise CommandFailed(f"{shlex.join(command)}: no answer in {SECONDS} s") from error
    if done.returncode not in statuses or not done.stdout and "-o" not in command:
        raise CommandFailed(f"{shlex.join(command)}: status {done.returncode}\n{done.stderr}")
    return done.stdout


def fault(label: Label, verdicts: set[str], setting: Setting, must_prove: bool) -> str | None:
    """Says what is wrong with the verdicts on a labelled line."""
    optimised = setting.optimisation != "-O0"
    # The optimiser may delete or move an access whose failure is undefined, but it keeps every call of a marker.
    # It may also copy one, and some copies may be dead.
    if optimised and (label.kind != "assert" or not verdicts):
        return None
    if not verdicts:
        return f"no {label.kind} check is listed"
    if not label.holds:
        return "UNSOUND: it fails in some run" if verdicts <= SAFE else None
    if not optimised and ("violated" in verdicts or verdicts == {"unreachable"}):
        return "UNSOUND: it is reached and holds"
    if optimised and verdicts <= {"violated", "unreachable"}:
        return "UNSOUND: it is reached and holds"
    return "not proved" if must_prove and not verdicts <= SAFE else None


def faults(case: Path, scratch: Path, environment: dict[str, str]) -> Iterator[str]:
    labels = read_labels(case)
    if not labels:
        yield f"{case}: no line is labelled"
    modules = {setting.optimisation: f"{scratch}{setting.optimisation}.ll" for setting in SETTINGS}
    for level, module in modules.items():
        run(
            ["clang", "-g", "-w", level, "-include", str(MARKERS), "-S", "-emit-llvm", str(case), "-o", module],
            environment,
        )
    for setting in SETTINGS:
        command = ["chi-llvm", "check", "--whole-program", "--format", "json", *setting.flags]
        command.append(modules[setting.optimisation])
        checks = json.loads(run(command, environment, statuses=(0, 1)))["checks"]
        own = [check for check in checks if Path(check.get("file") or "").name == case.name]
        for label in labels:
            verdicts = {c["verdict"] for c in own if (c["kind"], c.get("line")) == (label.kind, label.line)}
            if problem := fault(label, verdicts, setting, must_prove=setting == DEFAULT):
                yield f"{case}:{label.line}: {problem}; got {sorted(verdicts)} from: {shlex.join(command)}"


class CaseFormat(lit.formats.FileBasedTest):  # type: ignore[misc]
    def execute(self, test: Any, _settings: Any) -> Any:
        case = Path(test.getSourcePath())
        scratch = Path(test.getExecPath())
        scratch.parent.mkdir(parents=True, exist_ok=True)
        try:
            found = list(faults(case, scratch, test.config.environment))
        except CommandFailed as error:
            found = [str(error)]
        return lit.Test.Result(lit.Test.FAIL if found else lit.Test.PASS, "\n".join(found))
