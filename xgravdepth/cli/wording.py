"""Puts the library's messages into the command's words: flags for keywords, and subcommands for functions.

Backticked code in a message is a markup, with two forms:

- a keyword, with or without a value: `latitude=` or `positive="up"`;
- a call of a function in the table of operations: `add_depth()` or `add_depth(distance="range")`.

Only that markup is parsed here, and only for display. The English around it is never read, and nothing is decided
by what a message says.
"""

import ast
import re
import shlex
from collections.abc import Iterable

from xgravdepth.archive.requests import REGRID
from xgravdepth.datasets.operations import OPERATIONS, REGRID_OPERATIONS

# A flag that is given once for each entry is named in the singular, and that for `variable` goes with --to.
_OTHER_FLAGS = {"terms": "term", "variable": "to_variable"}

_CALL_MARKUP = rf"`(?P<function>{'|'.join(OPERATIONS)})\((?P<arguments>[^`]*)\)`"
_KEYWORD_MARKUP = r"`(?P<keyword>[a-z_]+=[^`]*)`"
_COMMA_BEFORE_KEYWORD = r",\s*(?=[a-z_]+=)"


def flag_name(keyword: str) -> str:
    """Return the flag for a keyword: --fill-latitude for `fill_latitude`."""
    return "--" + _OTHER_FLAGS.get(keyword, keyword).replace("_", "-")


def negated_flag_name(keyword: str) -> str:
    """Return the flag that sets a keyword to False: --no-as-coordinate for `as_coordinate`."""
    return "--no-" + flag_name(keyword).removeprefix("--")


def subcommand_name(function: str) -> str:
    """Return the subcommand for a function: add-depth for `add_depth`, and regrid for `to_depth_levels`."""
    return REGRID if function in REGRID_OPERATIONS else function.replace("_", "-")


def in_terminal_words(message: str, quoted: Iterable[str] = ()) -> str:
    """Return a message with its Python markup written as one would type it in a shell.

    Parameters
    ----------
    message : str
        An error, a warning or a line of a report.
    quoted : iterable of str, optional
        Paths, names and attributes that the message may quote. They stay as they are, even if they look like markup.

    Examples
    --------
    >>> in_terminal_words('Run `add_depth()` with `positive="up"`.')
    'Run `add-depth` with `--positive up`.'
    """
    if "`" not in message:
        return message
    # The first alternative that matches wins, so the quoted texts come before the markup, and the longest first.
    literals = [re.escape(text if "`" in text else f"`{text}`") for text in sorted(quoted, key=len, reverse=True)]
    return re.sub("|".join([*literals, _CALL_MARKUP, _KEYWORD_MARKUP]), _reword_match, message)


def _reword_match(match: re.Match[str]) -> str:
    if match["keyword"]:
        return f"`{_as_flags(match['keyword'])}`"
    if match["function"]:
        command_line = f"{subcommand_name(match['function'])} {_as_flags(match['arguments'])}"
        return f"`{command_line.rstrip()}`"
    return match[0]


def _as_flags(arguments: str) -> str:
    """Return Python keyword arguments as flags. Positional arguments are left out."""
    flags = []
    for argument in re.split(_COMMA_BEFORE_KEYWORD, arguments):
        keyword, equals, code = argument.partition("=")
        if equals:
            flags.append(_as_flag(keyword, code))
    return " ".join(flags)


def _as_flag(keyword: str, code: str) -> str:
    """Return one keyword, and the Python code of its value, as a flag and its value."""
    flag = flag_name(keyword)
    try:
        value = ast.literal_eval(code)
    except (ValueError, SyntaxError, TypeError):  # There is no value, or only a placeholder for one.
        return f"{flag} {code}".rstrip()
    if isinstance(value, bool):
        return flag if value else negated_flag_name(keyword)
    if isinstance(value, dict):
        return " ".join(f"{flag} {_shell_word(f'{key}={item}')}" for key, item in value.items())
    items = value if isinstance(value, list | tuple) else [value]
    text = ",".join("..." if item is ... else str(item) for item in items)
    return f"{flag} {_shell_word(text)}"


def _shell_word(text: str) -> str:
    """Quote text for the shell. `shlex` would quote any word that is not ASCII, such as °C, though none needs it."""
    return shlex.quote(text) if text.isascii() or " " in text else text
