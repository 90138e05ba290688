"""Finds commas in a list of numbers that may have been meant as part of a number, as in 1,000 or 2,5.

A comma between two numbers usually separates them, as in 0,10,50 or 10,5. It is refused only where something else in
the text speaks against that. A comma with a space after it always separates. Each function raises a ValueError.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

# Whole digits on the left of a comma, and the digits on its right. Those may be on the left of the next comma too.
_COMMA_BETWEEN_DIGITS = re.compile(r"(?<![\w.+-])([-+]?\d+),(?=(\d+))")
_RANGE_THEN_DIGITS = re.compile(r"([^\s,:]+):([^\s,:]+):([-+]?\d+),(\d+)(?![\w.:])")


class _Comma(NamedTuple):
    """A comma between two runs of digits."""

    left: str
    right: str
    before: str
    """The text in front of `left`."""

    @property
    def may_group_thousands(self) -> bool:
        return bool(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", f"{self.left},{self.right}"))


def _commas(text: str) -> Iterator[_Comma]:
    for match in _COMMA_BETWEEN_DIGITS.finditer(text):
        yield _Comma(match[1], match[2], text[: match.start()])


def _ambiguous(left: str, right: str) -> ValueError:
    return ValueError(
        f"'{left},{right}' may be one number or two. Write one number without a comma, such as 1000 or 2.5, "
        "and put a space after a comma that separates two, with quotes around the whole list."
    )


def _is_zero_padded(digits: str) -> bool:
    return bool(re.match(r"[-+]?0\d", digits))


def _has_ungrouped_thousands(text: str) -> bool:
    """Tell whether a number such as 1500 shows that the writer does not group thousands."""
    return bool(re.search(r"(?<![\d.])\d{4}", text))


def require_clear_list(text: str) -> None:
    """Refuse a comma in front of a leading zero, and one that stands among other separators."""
    # 500,1,000 or 0,05, but not a list that is padded from its start, such as 005,010,020.
    if not _is_zero_padded(text.strip()):
        for comma in _commas(text):
            if _is_zero_padded(comma.right):
                raise _ambiguous(comma.left, comma.right)
    # "0,5 1,5" or "500, 1,500", where spaces already separate the numbers.
    words = text.split()
    for word in words if len(words) > 1 else ():
        if match := re.fullmatch(r"([-+]?\d+),(\d+)(\.\d*)?,?", word):
            raise _ambiguous(match[1], match[2])


def require_clear_levels(text: str) -> None:
    """Refuse a comma that puts the levels out of order, where it would make sense as part of a number."""
    require_clear_list(text)
    for match in _RANGE_THEN_DIGITS.finditer(text):
        if _may_continue_step(*match.groups()):
            raise _ambiguous(match[3], match[4])
    if _has_ungrouped_thousands(text):
        return
    for comma in _commas(text):
        # In 750,1,250 the levels fall to 1, but would go on rising to 1250.
        previous = re.search(r"(?<![\d.])(\d+\.?\d*)[\s,]+$", comma.before)
        is_in_ocean = len(comma.left.lstrip("+-")) <= 2
        if previous and comma.may_group_thousands and is_in_ocean and abs(int(comma.left)) < float(previous[1]):
            raise _ambiguous(comma.left, comma.right)


def _may_continue_step(start: str, stop: str, step: str, digits: str) -> bool:
    """Tell whether the digits after a range may belong to its step, as in 0:100:2,5, but not in 0:100:50,700."""
    try:
        low, high = sorted((abs(float(start)), abs(float(stop))))
    except ValueError:
        return False  # It is no range, which is reported when it is read.
    if len(digits) == 1:
        return True
    if len(digits) == 2:
        return int(digits) <= high
    return len(digits) == 3 and abs(int(step + digits)) <= high - low


def require_clear_missing_values(text: str) -> None:
    """Refuse a comma that would make a usual missing value, such as -9,999 or -999,9. These have no order to go by."""
    require_clear_list(text)
    for comma in _commas(text):
        is_thousands = comma.may_group_thousands and not _has_ungrouped_thousands(text)
        is_decimal = re.fullmatch(r"[-+]?9+,99?", f"{comma.left},{comma.right}")
        if is_thousands or is_decimal:
            raise _ambiguous(comma.left, comma.right)
