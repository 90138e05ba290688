"""The base class of reports, which shows them as a table in a terminal and in a notebook.

Names and attributes come from files, so control characters and HTML in them are escaped.
"""

import html
from abc import ABC, abstractmethod
from typing import Any, TypeAlias, TypeVar

from xgravdepth.errors import printable

JsonDict: TypeAlias = dict[str, Any]
"""A dict of plain values, fit for JSON."""


class Report(ABC):
    """A result that is meant to be read. A subclass gives its rows, and gets a text and an HTML representation."""

    @abstractmethod
    def rows(self) -> list[tuple[str, str]]:
        """The rows of the table, each a label and its text."""

    @abstractmethod
    def to_dict(self) -> JsonDict:
        """The content of the report as plain values, fit for JSON."""

    def __repr__(self) -> str:
        rows = [(printable(label), printable(text)) for label, text in self.rows()]
        width = max(len(label) for label, _ in rows)
        return "\n".join(f"{label:{width}}  {text}".rstrip() for label, text in rows)

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr>{_html_cell('th', label)}{_html_cell('td', text)}</tr>" for label, text in self.rows())
        # The class keeps MathJax from reading a `$` in the file as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'


def _html_cell(tag: str, text: str) -> str:
    return f'<{tag} style="text-align: left">{html.escape(printable(text))}</{tag}>'


ReportT = TypeVar("ReportT", bound=Report)
"""The type of report that one group gets."""


class GroupReports(Report, dict[str, ReportT]):
    """The report of each group of a DataTree, by path."""

    def rows(self) -> list[tuple[str, str]]:
        """The rows of each group's report, under a row with its path."""
        rows = []
        for path, report in self.items():
            rows.append(("group", path))
            rows.extend(report.rows())
        return rows

    def to_dict(self) -> JsonDict:
        """The content of each group's report, by path."""
        return {path: report.to_dict() for path, report in self.items()}
