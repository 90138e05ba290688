"""Prints outcomes. Nothing is printed as markup, and control characters are escaped."""

import json
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import click

from xgravdepth.archive.locations import redacted
from xgravdepth.archive.outcomes import Outcome
from xgravdepth.cli.flags import in_terminal_words
from xgravdepth.datasets.comparison import Comparison
from xgravdepth.datasets.reports import printable


def status_of(outcome: Outcome) -> str:
    """A report is a failure too if it finds a problem."""
    reports = (outcome.reports or {}).values()
    if any(isinstance(report, Comparison) and not report.agrees for report in reports):
        return "disagrees"
    return "failed" if any(getattr(report, "problem", None) for report in reports) else outcome.status


@dataclass(frozen=True)
class Printer:
    keywords: Collection[str]
    quiet: bool = False
    as_json: bool = False

    def say(self, text: str, to_errors: bool = False) -> None:
        stream = sys.stderr if to_errors else sys.stdout
        line = printable(in_terminal_words(text, self.keywords))
        click.echo(
            line.encode(stream.encoding or "utf-8", "backslashreplace").decode(stream.encoding or "utf-8"), stream
        )

    def fail(self, message: str) -> None:
        """An error of the whole run."""
        self.say(f"error: {message}", to_errors=True)
        if self.as_json:
            click.echo(json.dumps({"inputs": [], "summary": {}, "error": message}, indent=2))

    def follow(self, outcomes: Iterable[Outcome], total: int) -> list[Outcome]:
        """Print each outcome as it comes, and then the summary or the JSON."""
        finished = []
        for outcome in self._with_progress(outcomes, total):
            finished.append(outcome)
            self._show(outcome)
        counts = Counter(map(status_of, finished))
        if self.as_json:
            records = sorted(map(self._record, finished), key=lambda record: record["input"])
            click.echo(json.dumps({"inputs": records, "summary": counts}, indent=2, default=str))
        elif total > 1 and not self.quiet:
            self.say(f"{total} inputs: " + ", ".join(f"{count} {status}" for status, count in sorted(counts.items())))
        return finished

    def _with_progress(self, outcomes: Iterable[Outcome], total: int) -> Iterator[Outcome]:
        if self.quiet or total == 1 or not sys.stderr.isatty():
            yield from outcomes
            return
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        # No thread redraws the bar, because workers are forked while it shows.
        console = Console(stderr=True)
        with Progress(
            *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        ) as bar:
            job = bar.add_task("", total=total)
            for outcome in outcomes:
                click.echo("\r\x1b[2K", err=True, nl=False)
                yield outcome
                bar.update(job, advance=1, refresh=True)

    def _show(self, outcome: Outcome) -> None:
        name = _shown(outcome.task.input)
        if outcome.error:
            self.say(f"error: {name}: {outcome.error}", to_errors=True)
        for notice in outcome.notices:
            self.say(f"warning: {name}: {notice}", to_errors=True)
        if self.as_json or (self.quiet and status_of(outcome) not in ("failed", "disagrees")):
            return
        for path, report in (outcome.reports or {}).items():
            self.say(name if path == "/" else f"{name}, group {path}")
            for line in repr(report).splitlines():
                self.say(f"  {line}")
        for result in outcome.results:
            target = f" -> {_shown(outcome.task.output)}" if outcome.task.output else ""
            self.say(f"{name}{target}: {_sentence(outcome.status, result)}")

    def _record(self, outcome: Outcome) -> dict[str, Any]:
        record = {
            "input": _shown(outcome.task.input),
            "output": outcome.task.output and _shown(outcome.task.output),
            "status": status_of(outcome),
            "results": outcome.results
            + [{"group": path, **report.to_dict()} for path, report in (outcome.reports or {}).items()],
            "warnings": outcome.notices,
            "error": outcome.error,
        }
        return self._reworded(record)

    def _reworded(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._reworded(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._reworded(item) for item in value]
        return in_terminal_words(value, self.keywords) if isinstance(value, str) else value


def _shown(location: str) -> str:
    return redacted(location, [location]) if "://" in location else location


def _sentence(status: str, result: dict[str, Any]) -> str:
    name = f"{result['group']}/{result['variable']}".lstrip("/")
    if status == "skipped":
        return f"skipped, as {name} is already there"
    if "interpolated" in result:
        verb = "would put" if status == "planned" else "put"
        return f"{verb} {len(result['interpolated'])} variables on {name} levels, from {result['source']}"
    if "converted" not in result:
        return f"{name} is complete"
    latitude = f" at latitude {result['latitude']}" if result["latitude"] else ""
    lost = f", {result['not_converted']} could not be converted" if result["not_converted"] else ""
    verb = "would add" if status == "planned" else "added"
    return f"{verb} {name} from {result['source']} ({result['units']}){latitude}; {result['converted']} values{lost}"
