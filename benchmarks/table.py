"""The table of `docs/performance.md`, from lines such as `PASS  Work: 1.2 s (target 2 s)`."""

import re
from collections.abc import Iterable

HEADER = "| Work | Measured | Target | Met |\n|---|---|---|---|\n"
_LINE = re.compile(r"(PASS|FAIL)  (.+?): (.+) \(target (.+)\)")

Verdict = tuple[bool, str]


def row(is_met: bool, work: str, measured: str, target: str) -> Verdict:
    """In the form that `rows_in` reads."""
    return is_met, f"{work}: {measured} (target {target})"


def report(verdicts: Iterable[Verdict]) -> int:
    """Print each as it comes, and count the failures."""
    failures = 0
    for met, text in verdicts:
        print(f"{'PASS' if met else 'FAIL'}  {text}", flush=True)
        failures += not met
    return failures


def rows_in(lines: Iterable[str]) -> dict[str, str]:
    """A row for each line of that form, by its work."""
    found = (_LINE.fullmatch(line.rstrip()) for line in lines)
    return {
        work: f"| {work} | {measured} | {target} | {'yes' if verdict == 'PASS' else 'no'} |\n"
        for verdict, work, measured, target in (match.groups() for match in found if match)
    }


def with_rows(page: str, rows: dict[str, str]) -> str:
    """The page with these rows in place of those for the same work. New ones go last, and the others stay."""
    before, rest = page.split(HEADER)
    lines = rest.splitlines(keepends=True)
    end = next((at for at, line in enumerate(lines) if not line.startswith("| ")), len(lines))
    table = {line[2:].partition(" | ")[0]: line for line in lines[:end]} | rows
    return "".join([before, HEADER, *table.values(), *lines[end:]])
