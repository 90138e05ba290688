"""Prints the outcomes of a run, as text or JSON. Nothing is printed as markup, and control characters are escaped."""

import json
import sys
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass

import click

from xgravdepth.archive.outcomes import JobRecord, Json
from xgravdepth.cli.bar import Bar
from xgravdepth.cli.wording import in_terminal_words
from xgravdepth.errors import printable


@dataclass(frozen=True)
class Printer:
    """All output of the command goes through this, so that it does not mix with the progress bar."""

    bar: Bar
    quiet: bool = False
    """Print only warnings, errors, and the reports of inputs that failed or disagree."""
    as_json: bool = False
    """Print one JSON document on standard output, in place of text. Warnings and errors still go to standard error."""

    def say(self, text: str, to_errors: bool = False) -> None:
        """Print a line on standard output or standard error. What the stream cannot encode is escaped."""
        stream = sys.stderr if to_errors else sys.stdout
        encoding = stream.encoding or "utf-8"
        self.bar.erase()
        click.echo(printable(text).encode(encoding, "backslashreplace").decode(encoding), stream)

    def fail(self, message: str) -> None:
        """Print an error that stops the whole run."""
        self.say(f"error: {message}", to_errors=True)
        if self.as_json:
            click.echo(json.dumps({"inputs": [], "summary": {}, "error": message}, indent=2))

    def follow(self, records: Iterable[JobRecord]) -> list[JobRecord]:
        """Print the outcome of each job as it arrives, and then the summary or the JSON. Return all the records."""
        finished, entries = [], []
        with self.bar:
            for record in records:
                entry = _json_entry(record)
                finished.append(record)
                entries.append(entry)
                self._print_problems(entry)
                self._print_results(entry, record)
                self.bar.redraw()
        counts = Counter(record.status for record in finished)
        if self.as_json:
            entries.sort(key=lambda entry: entry["input"])
            click.echo(json.dumps({"inputs": entries, "summary": counts}, indent=2, default=str))
        elif len(finished) > 1 and not self.quiet:
            parts = (f"{count} {status.replace('_', ' ')}" for status, count in sorted(counts.items()))
            self.say(f"{len(finished)} inputs: {', '.join(parts)}")
        return finished

    def _print_problems(self, entry: Json) -> None:
        """Print the warnings and the error of one input, which no option hides."""
        for warning in entry["warnings"]:
            self.say(f"warning: {entry['input']}: {warning}", to_errors=True)
        if entry["error"]:
            self.say(f"error: {entry['input']}: {entry['error']}", to_errors=True)

    def _print_results(self, entry: Json, record: JobRecord) -> None:
        """Print the reports of `inspect` or `check` for one input, or else a line for each result."""
        if self.as_json or (self.quiet and record.status not in ("failed", "disagrees")):
            return
        if record.reports:
            self._print_reports(entry["input"], record)
            return
        paths = f"{entry['input']} -> {entry['output']}" if entry["output"] else entry["input"]
        for result in record.results:
            self.say(f"{paths}: {_describe_result(record.status, result)}")
        for note in entry["notes"]:
            self.say(f"  note: {note}")

    def _print_reports(self, name: str, record: JobRecord) -> None:
        for path, report in record.reports.items():
            self.say(name if path == "/" else f"{name}, group {path}")
            for line in repr(report).splitlines():
                self.say(f"  {in_terminal_words(line, record.quoted)}")


def _json_entry(record: JobRecord) -> Json:
    """Return the outcome of a job as a dictionary, whose messages name flags in place of Python keywords."""
    outcome = record.outcome
    verbatim = {*record.quoted, outcome.input, outcome.output or outcome.input}
    return {key: _with_flag_names(value, verbatim) for key, value in asdict(outcome).items()}


def _with_flag_names(value: object, verbatim: Collection[str]) -> object:
    """Turn keywords into flags in all strings of a JSON value. Text in `verbatim` only looks like a keyword."""
    if isinstance(value, dict):
        return {key: _with_flag_names(item, verbatim) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_flag_names(item, verbatim) for item in value]
    if isinstance(value, str) and value not in verbatim:
        return in_terminal_words(value, verbatim)
    return value


def _describe_result(status: str, result: Json) -> str:
    """Say in one line what was done to a group, from its entry in `Outcome.results`."""
    name = f"{result['group']}/{result['variable']}".lstrip("/")
    if status == "skipped":
        return f"skipped, as {name} is already there"
    if "interpolated" in result:
        verb = "would put" if status == "planned" else "put"
        return f"{verb} {len(result['interpolated'])} variables on {name} levels, from {result['source']}"
    if "converted" not in result:  # An earlier run wrote the values.
        return f"{name} is complete"
    latitude = f" at latitude {result['latitude']}" if result["latitude"] else ""
    lost = f", {result['not_converted']} could not be converted" if result["not_converted"] else ""
    verb = "would add" if status == "planned" else "added"
    return f"{verb} {name} from {result['source']} ({result['units']}){latitude}; {result['converted']} values{lost}"
