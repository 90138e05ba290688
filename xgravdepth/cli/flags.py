"""The library's options as flags, and their help by topic."""

import math
import re
from collections.abc import Collection, Sequence
from functools import partial
from typing import get_args

import click

from xgravdepth.cli.wording import flag
from xgravdepth.kernel.gravity.ellipsoid import Ellipsoid
from xgravdepth.signatures import Option, options_of

_MOST_LEVELS = 1_000_000


class Flag(click.Option):
    topic = "Options"

    def under(self, topic: str) -> "Flag":
        self.topic = topic
        return self


class Subcommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        topics: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                topics.setdefault(getattr(parameter, "topic", "Reporting"), []).append(record)
        for topic, records in topics.items():
            with formatter.section(topic):
                formatter.write_dl(records)


def flags_for(options: type, hidden: Collection[str] = ()) -> list[Flag]:
    """The source and the latitude come first, and the rest in the order of the signature."""
    leading = ("output", "in_place", "levels", "pressure", "depth", "latitude", "units")
    found = sorted(options_of(options), key=lambda option: (*leading, option.name).index(option.name))
    return [_flag_for(option, option.name in hidden).under(option.topic) for option in found if option.name != "inputs"]


def _flag_for(option: Option, hidden: bool) -> Flag:
    name, types = flag(option.name), get_args(option.type) or (option.type,)
    make = partial(Flag, [name, option.name], help=option.help, hidden=hidden)
    if option.name == "output":
        return Flag(["-o", name], metavar="PATH", help=option.help)
    if option.name == "jobs":
        return Flag(["-j", name], type=click.IntRange(1), metavar="N", help=option.help)
    if option.name == "scheduler":
        return make(metavar="ADDRESS")
    if option.name == "levels":
        text = f"{option.help} A list such as 0,10,50, or start:stop:step, which includes the stop."
        return make(type=_levels, required=True, metavar="LEVELS", help=text)
    if option.name in ("grid", "conventions"):
        return make(multiple=True, callback=_or_none, metavar="FILE", help=f"{option.help} Repeat the flag for each.")
    if option.name in ("casts", "variables"):
        return make(type=_names, multiple=True, callback=_joined_names, metavar="NAMES")
    if option.name == "terms":
        return make(type=_term, multiple=True, callback=_as_mapping, metavar="TERM=VALUE")
    if option.type is bool:
        both = f"{name}/--no-{name[2:]}" if option.name == "as_coordinate" else name
        return Flag([both], is_flag=True, default=option.default, help=option.help, hidden=hidden)
    if option.type == Sequence[float]:
        return make(type=_numbers, multiple=True, callback=_joined, metavar="NUMBERS")
    make = partial(make, default=option.default, show_default=bool(option.default))
    if option.choices:
        return make(type=click.Choice(option.choices, case_sensitive=False))
    if Ellipsoid in types:
        return make(type=_gravity_model, metavar="MODEL", help=f"{option.help} Or an ellipsoid, as a,f,GM,omega.")
    if float in types and str in types:
        return make(type=_name_or_number, metavar="NAME|VALUE")
    return make(type=float if float in types else str)


def _name_or_number(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _gravity_model(text: str) -> Ellipsoid | str | float:
    return Ellipsoid(*_numbers(text)) if str(text).count(",") == 3 else _name_or_number(text)


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise ValueError(f"{text!r} is not a list of numbers, such as 0,10,50.") from None


def _joined(context: click.Context, parameter: click.Parameter, lists: Sequence[list[float]]) -> tuple[float, ...]:
    return tuple(number for numbers in lists for number in numbers)


def _or_none(context: click.Context, parameter: click.Parameter, paths: tuple[str, ...]) -> tuple[str, ...] | None:
    return paths or None


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _joined_names(context: click.Context, parameter: click.Parameter, lists: Sequence[list[str]]) -> list[str] | None:
    return [name for names in lists for name in names] or None


def _term(text: str) -> tuple[str, str | float]:
    term, equals, value = map(str.strip, text.partition("="))
    if not (term and equals and value):
        raise ValueError(f"{text!r} is not a term with its variable or number, such as eta=0.")
    return term, _name_or_number(value)


def _as_mapping(
    context: click.Context, parameter: click.Parameter, pairs: Sequence[tuple[str, object]]
) -> dict[str, object] | None:
    return dict(pairs) or None


def _levels(text: str) -> list[float]:
    levels = []
    for part in re.sub(r"\s*:\s*", ":", text).replace(",", " ").split():
        numbers = _numbers(part.replace(":", " "))
        if ":" not in part:
            levels += numbers
            continue
        count = (numbers[1] - numbers[0]) / numbers[2] if len(numbers) == 3 and numbers[2] else math.nan
        if not 0 <= count < _MOST_LEVELS:
            raise ValueError(f"{part!r} is not start:stop:step with fewer than a million levels, such as 0:2000:10.")
        levels += [round(numbers[0] + i * numbers[2], 9) for i in range(math.floor(count + 1e-9) + 1)]
    return levels
