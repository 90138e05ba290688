"""Regular expressions from a user's convention file, which must not be able to hang a run.

Python's `re` cannot be stopped outside the main thread, so these are matched by the `regex` package, which takes a
time limit. The package's own conventions use `re`, and need no such import.
"""

import math
import re
from typing import Protocol

from xgravdepth.errors import GravDepthError

_TIME_LIMIT = 2.0  # In seconds, for one search.
_MOST_REPEATS = 100_000
# An escape, or else a brace that starts no count of repeats. In `re` that brace is plain text, but `regex` would
# read the likes of "{d}" as the leave to match inexactly.
_ESCAPE_OR_PLAIN_BRACE = r"(\\N\{|\\.)|\{(?!\d*,?\d*\})"


class Pattern(Protocol):
    """A compiled regular expression."""

    def search(self, text: str, /) -> object:
        """Return something true if the expression is found in the text."""


class BoundedPattern:
    """A regular expression of `re` whose searches have a time limit.

    Parameters
    ----------
    pattern
        The expression, which `re` has accepted. It matches in any letter case.
    key, where
        Its key and the name of its file, for messages.

    Raises
    ------
    ValueError
        If the expression cannot be compiled in bounded time and memory.
    """

    def __init__(self, pattern: str, key: str, where: str) -> None:
        import regex  # type: ignore[import-untyped, unused-ignore]

        self._key, self._where = key, where
        if _required_repeats(pattern) > _MOST_REPEATS:
            raise ValueError(f"`{key}` asks for more than {_MOST_REPEATS:,} repeats")
        escaped = re.sub(_ESCAPE_OR_PLAIN_BRACE, lambda match: match[1] or r"\{", pattern)
        try:
            self._compiled = regex.compile(escaped, regex.IGNORECASE | regex.VERSION0)
        except regex.error as error:
            raise ValueError(f"`{key}` is no regular expression ({error})") from None

    def search(self, text: str, /) -> object:
        """Return the first match or None, or raise a GravDepthError if the search takes too long."""
        try:
            return self._compiled.search(text, timeout=_TIME_LIMIT)
        except (TimeoutError, MemoryError):
            raise GravDepthError(
                f"The pattern `{self._key}` of the convention {self._where} takes too long to match this dataset's "
                "attribute. Simplify it: a repeat inside a repeat, as in (a+)+, is the usual cause."
            ) from None


def _required_repeats(pattern: str) -> int:
    """Estimate from above how often a part must repeat, as if all groups were nested. `regex` compiles each repeat."""
    counts = re.findall(r"(\)?)\s*\{(\d+)[,}]", pattern)
    of_groups = [max(int(count), 1) for bracket, count in counts if bracket]
    of_characters = [int(count) for bracket, count in counts if not bracket]
    return math.prod(of_groups) * max(sum(of_characters), 1)
