#!/usr/bin/env python3
"""Times programs as whole processes. All tables but the last are of benches/cliffs.

  types    mixes of typed and erased units, over the erased program
  growth   the time at ten times the size, over ten times the time
  strings  the time of a program, over that of its JavaScript twin under node
  library  the same for programs that lean on the library, both typed and erased
  unproved mixes of benches/programs and benches/mixes with no proofs, in both erase modes

Exits with 1 if a run fails, or prints something other than it should.
"""

import argparse
import math
import random
import re
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
SEMANTICS = ["transient", "concrete", "behavioral"]
ERASE_MODES = ["plain", "boundary"]
# A run that takes this many seconds is not repeated, since noise is a small part of it.
LONG_RUN = 1.5


class Settings(argparse.Namespace):
    binary: Path
    filters: list[str]
    semantics: list[str] | None
    flags: str
    mixes: int
    seed: int
    runs: int
    timeout: float
    megabytes: int


class WrongResult(Exception):
    """A run failed, or its output differed from that of another."""


@dataclass
class Trial:
    """One command, and the fastest of its runs."""

    command: list[str]
    label: str = ""
    may_stop_at_cast: bool = False
    seconds: float = math.inf
    runs: int = 0
    # This is None if the command has only timed out, or stopped at a cast.
    output: bytes | None = None
    stopped_at_cast: bool = False

    def run(self, timeout: float) -> None:
        self.runs += 1
        start = time.perf_counter()
        try:
            finished = subprocess.run(
                self.command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=timeout,
                check=False,
            )
        except subprocess.TimeoutExpired:
            self.seconds = min(self.seconds, timeout)
            return
        self.seconds = min(self.seconds, time.perf_counter() - start)
        if finished.returncode == 0:
            self.output = finished.stdout
        elif self.may_stop_at_cast and finished.stderr.startswith(b"error[cast]"):
            self.stopped_at_cast = True
        else:
            error = finished.stderr.decode(errors="replace")
            raise WrongResult(f"{shlex.join(self.command)} failed:\n{error}")

    def is_settled(self, runs: int) -> bool:
        return self.runs >= runs or LONG_RUN <= self.seconds < math.inf

    def expect_output_of(self, other: "Trial") -> None:
        if None not in (self.output, other.output) and self.output != other.output:
            commands = f"{shlex.join(self.command)} and {shlex.join(other.command)}"
            raise WrongResult(f"{commands} print different things")

    def figure(self, ratio: float) -> str:
        """A ratio with this trial's time on top, which a timeout makes a lower bound."""
        return f"{'>' if self.output is None else ''}{ratio:.2f}"


@dataclass
class Row:
    # By the name of each series that the table sums up apart, which may be empty.
    ratios: dict[str, list[float]]
    text: str


def kafkavm(settings: Settings, program: Path, *flags: str) -> list[str]:
    limit = ["--max-heap", f"{settings.megabytes}M"]
    common = shlex.split(settings.flags)
    return [str(settings.binary), "run", str(program), *limit, *common, *flags]


def interleave(settings: Settings, baseline: Trial, *trials: Trial) -> None:
    while unsettled := [one for one in trials if not one.is_settled(settings.runs)]:
        for trial in (baseline, *unsettled):
            trial.run(settings.timeout)
    if baseline.output is None:
        raise WrongResult(f"{shlex.join(baseline.command)} timed out")


def erasures(settings: Settings, program: Path) -> list[list[str]]:
    """No units, then random halves, each followed by its other half."""
    command = [str(settings.binary), "lattice", "--dry-run", str(program)]
    listing = subprocess.run(command, capture_output=True, text=True, check=False)
    if listing.returncode != 0:
        raise WrongResult(f"{shlex.join(command)} failed:\n{listing.stderr}")
    units = re.findall(r"^  (\S+)$", listing.stdout, re.MULTILINE)
    generator = random.Random(f"{settings.seed} {program.name}")
    chosen: list[list[str]] = [[]]
    for _ in range(10 * settings.mixes):
        half = [unit for unit in units if generator.random() < 0.5]
        for erased in (half, [unit for unit in units if unit not in half]):
            if erased not in chosen and erased != units:
                chosen.append(erased)
    return chosen[: settings.mixes]


def measure_mixes(
    settings: Settings, program: Path, columns: dict[str, list[str]], *shared: str
) -> Row:
    """Each column has its own flags, and is a series."""
    erased = Trial(kafkavm(settings, program, *shared, "--erase", "all"))
    erased.run(settings.timeout)
    by_column: dict[str, list[Trial]] = {column: [] for column in columns}
    mixes = erasures(settings, program)
    for column, own in columns.items():
        if program.suffix == ".grift" and column != "behavioral":
            continue
        for units in mixes:
            flags = own + (["--erase", ",".join(units)] if units else [])
            command = kafkavm(settings, program, *shared, *flags)
            trial = Trial(command, " ".join(flags), column == "concrete")
            trial.run(settings.timeout)
            trial.expect_output_of(erased)
            if not trial.stopped_at_cast:
                by_column[column].append(trial)
    trials = [trial for some in by_column.values() for trial in some]
    if not trials:
        return Row({}, "every mix stops at a cast")

    def slowest(some: list[Trial]) -> Trial:
        return max(some, key=lambda trial: trial.seconds)

    # Only the slowest mix is run again, until one stays the slowest through all its runs.
    for some in filter(None, by_column.values()):
        while not slowest(some).is_settled(settings.runs):
            slowest(some).run(settings.timeout)
    interleave(settings, erased, erased)

    def figure(some: list[Trial]) -> str:
        if not some:
            return "-"
        return slowest(some).figure(slowest(some).seconds / erased.seconds)

    figures = "".join(f"{figure(some):>11}" for some in by_column.values())
    ratios = {
        column: [trial.seconds / erased.seconds for trial in some]
        for column, some in by_column.items()
    }
    text = f"{erased.seconds * 1000:11.0f}{figures}  {slowest(trials).label}"
    return Row(ratios, text)


def measure_types(settings: Settings, program: Path) -> Row:
    columns = {name: ["--semantics", name] for name in settings.semantics or SEMANTICS}
    return measure_mixes(settings, program, columns)


def measure_unproved(settings: Settings, program: Path) -> Row:
    columns = {name: ["--erase-mode", name] for name in ERASE_MODES}
    return measure_mixes(settings, program, columns, "--proofs", "off")


def measure_growth(settings: Settings, program: Path) -> Row:
    stated = re.search(r"^// size: (\d+)$", program.read_text("utf-8"), re.MULTILINE)
    if stated is None:
        raise WrongResult(f"{program} has no line `// size: N`")
    size = int(stated[1])
    small = Trial(kafkavm(settings, program, "--", str(size)))
    large = Trial(kafkavm(settings, program, "--", str(10 * size)))
    interleave(settings, small, large)
    return row_of_pair(small, large, large.seconds / (10 * small.seconds))


def twin(settings: Settings, program: Path) -> Trial:
    limit = f"--max-old-space-size={settings.megabytes}"
    return Trial(["node", limit, str(program.with_suffix(".js"))])


def measure_strings(settings: Settings, program: Path) -> Row:
    node = twin(settings, program)
    ours = Trial(kafkavm(settings, program))
    interleave(settings, node, ours)
    ours.expect_output_of(node)
    return row_of_pair(node, ours, ours.seconds / node.seconds)


def measure_library(settings: Settings, program: Path) -> Row:
    node = twin(settings, program)
    typed = Trial(kafkavm(settings, program))
    erased = Trial(kafkavm(settings, program, "--erase", "all"))
    interleave(settings, node, typed, erased)
    typed.expect_output_of(node)
    erased.expect_output_of(node)
    typed_ratio = typed.seconds / node.seconds
    erased_ratio = erased.seconds / node.seconds
    figures = f"{typed.figure(typed_ratio):>11}{erased.figure(erased_ratio):>11}"
    ratios = {"typed": [typed_ratio], "erased": [erased_ratio]}
    return Row(ratios, f"{node.seconds * 1000:11.0f}{figures}")


def row_of_pair(baseline: Trial, trial: Trial, ratio: float) -> Row:
    times = f"{baseline.seconds * 1000:11.0f}{trial.seconds * 1000:11.0f}"
    return Row({"": [ratio]}, f"{times}{trial.figure(ratio):>11}")


def print_summary(label: str, ratios: list[tuple[float, str]]) -> None:
    if ratios:
        mean = statistics.geometric_mean(ratio for ratio, _ in ratios)
        worst, where = max(ratios)
        print(f"{label}geometric mean of {len(ratios)}: {mean:.2f}", end="; ")
        print(f"worst: {worst:.2f} ({where})")


def print_table(
    settings: Settings,
    name: str,
    columns: Sequence[str],
    measure: Callable[[Settings, Path], Row],
    folders: Sequence[str] = (),
) -> bool:
    """Returns whether every program ran as it should."""
    programs = [
        program
        for folder in folders or [f"cliffs/{name}"]
        for program in sorted((BENCHES / folder).iterdir())
        if program.suffix in (".kf", ".grift")
        if any(part in f"{name}/{program.name}" for part in settings.filters or [""])
    ]
    if not programs:
        return True
    print(f"{name:28}" + "".join(f"{column:>11}" for column in columns))
    series: dict[str, list[tuple[float, str]]] = {}
    all_right = True
    for program in programs:
        try:
            row = measure(settings, program)
        except WrongResult as error:
            row = Row({}, f"WRONG: {error}")
            all_right = False
        print(f"{program.stem:28}{row.text}", flush=True)
        for label, ratios in row.ratios.items():
            series.setdefault(label, []).extend((it, program.stem) for it in ratios)
    for label, found in series.items():
        print_summary(f"{label}, " if label else "", found)
    print()
    return all_right


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_settings() -> Settings:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("binary", type=Path, help="a release build of kafkavm")
    add("filters", nargs="*", help="parts of names, such as types/ or array-types")
    add("--semantics", action="append", choices=SEMANTICS, help="default: all three")
    add("--flags", default="", help="more flags of `run`, as in --flags='--proofs off'")
    add("--mixes", type=positive, default=5, help="mixes of each program (5)")
    add("--seed", type=int, default=1, help="decides the mixes (1)")
    add("--runs", type=positive, default=3, help="runs to take the fastest of (3)")
    add("--timeout", type=float, default=10, help="seconds for each run (10)")
    add("--megabytes", type=positive, default=3000, help="each run's heap (3000)")
    settings = parser.parse_intermixed_args(namespace=Settings())
    if not settings.binary.is_file():
        parser.error(f"there is no file {settings.binary}")
    settings.binary = settings.binary.resolve()
    return settings


def main() -> int:
    settings = parse_settings()
    semantics = settings.semantics or SEMANTICS
    outcomes = [
        print_table(settings, "types", ["erased ms", *semantics], measure_types),
        print_table(settings, "growth", ["N ms", "10N ms", "ratio"], measure_growth),
        print_table(settings, "strings", ["node ms", "ms", "ratio"], measure_strings),
        print_table(
            settings, "library", ["node ms", "typed", "erased"], measure_library
        ),
        print_table(
            settings,
            "unproved",
            ["erased ms", *ERASE_MODES],
            measure_unproved,
            ["programs", "mixes"],
        ),
    ]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
