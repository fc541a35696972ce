"""The real programs that the benchmarks run on, in a form that is fair to chi-llvm and its peers."""

import re
from dataclasses import dataclass
from pathlib import Path

from .project import corpus, die, llvm, printed, svf_suite

UNKNOWN_TO_SVF = re.compile(r" nocreateundeforpoison|, target_mem[01]: [a-z]+")


@dataclass(frozen=True)
class Program:
    name: str
    instructions: int
    bitcode: Path
    text: Path

    @property
    def sources(self) -> Path:
        return corpus() / "sources" / self.name

    @property
    def world(self) -> list[str]:
        """The flags for its world. As a whole program, a library would have nothing to analyse."""
        return ["--whole-program"] if re.search(rb"^define .*@main\(", self.text.read_bytes(), re.MULTILINE) else []


def known_programs() -> dict[str, Path]:
    programs = {module.name.removesuffix("-O0.bc"): module for module in sorted(corpus().glob("*-O0.bc"))}
    if suite := svf_suite():
        programs |= {name.removesuffix(".so"): suite / f"crux-bc/{name}.bc" for name in ("bash", "tmux", "libcurl.so")}
    return programs


def chosen_programs(names: list[str]) -> dict[str, Path]:
    """The modules with these names or paths; without any, all that are at hand."""
    known = known_programs()
    modules = {Path(name).stem: known.get(name, Path(name)) for name in names or known}
    if not modules or not all(module.is_file() for module in modules.values()):
        die(f"run scripts/corpus, or name a module; the programs at hand are: {', '.join(known) or 'none'}")
    return modules


def prepare(name: str, module: Path, scratch: Path) -> Program:
    original = printed([llvm("opt"), "-S", module])
    instructions = len(re.findall(r"^  [%a-z]", original, re.MULTILINE))
    optimisable = re.sub(r"^(attributes #\d+ = .*) optnone\b", r"\1", original, flags=re.MULTILINE)
    program = Program(name, instructions, scratch / f"{name}.bc", scratch / f"{name}.ll")
    printed([llvm("opt"), "-passes=mem2reg", "-o", program.bitcode], optimisable)
    text = printed([llvm("opt"), "-strip-debug", "-S", program.bitcode])
    program.text.write_text(UNKNOWN_TO_SVF.sub("", text), errors="surrogateescape")
    return program
