"""The library's options as flags, and its messages in the command's words."""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any, get_args

import click

from xgravdepth.kernel.ellipsoid import Ellipsoid
from xgravdepth.signatures import Option, options_of

_MOST_LEVELS = 1_000_000


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def flags_for(options: Any) -> list[click.Option]:
    """The source and the latitude come first, and the rest in the order of the signature."""
    leading = ("levels", "pressure", "depth", "latitude", "units")
    found = sorted(options_of(options), key=lambda option: (*leading, option.name).index(option.name))
    return [_flag_for(option) for option in found]


def _flag_for(option: Option) -> click.Option:
    name, types = flag(option.name), get_args(option.type) or (option.type,)
    if option.name == "levels":
        text = f"{option.help} A list such as 0,10,50, or start:stop:step, which includes the stop."
        return click.Option([name], type=_levels, required=True, metavar="LEVELS", help=text)
    if option.type is bool:
        both = f"{name}/--no-{name[2:]}" if option.name == "as_coordinate" else name
        return click.Option([both], is_flag=True, default=option.default, help=option.help)
    if option.type == Sequence[float]:
        return click.Option([name], type=_numbers, multiple=True, callback=_joined, metavar="NUMBERS", help=option.help)
    settings: dict[str, Any] = {"default": option.default, "show_default": bool(option.default), "help": option.help}
    if option.choices:
        return click.Option([name], type=click.Choice(option.choices, case_sensitive=False), **settings)
    if Ellipsoid in types:
        settings["help"] += " Or an ellipsoid, as a,f,GM,omega."
        return click.Option([name], type=_gravity_model, metavar="MODEL", **settings)
    if float in types and str in types:
        return click.Option([name], type=_name_or_number, metavar="NAME|VALUE", **settings)
    return click.Option([name], type=float if float in types else str, **settings)


def _name_or_number(text: Any) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _gravity_model(text: Any) -> Any:
    return Ellipsoid(*_numbers(text)) if str(text).count(",") == 3 else _name_or_number(text)


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise ValueError(f"{text!r} is not a list of numbers, such as 0,10,50.") from None


def _joined(context: click.Context, parameter: click.Parameter, lists: Any) -> tuple[float, ...]:
    return tuple(number for numbers in lists for number in numbers)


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


def in_terminal_words(message: str, keywords: Collection[str]) -> str:
    """`latitude=` becomes --latitude, `positive="up"` becomes --positive up, and `add_depth()` add-depth."""

    def reword(match: re.Match[str]) -> str:
        if match[1] not in keywords:
            return match[0]
        value = match[2].strip('"[]')
        return f"`{flag(match[1])}{'' if value in ('', 'True') else ' ' + value}`"

    return re.sub(r"`(\w+)=([^`]*)`", reword, re.sub(r"`add_(\w+)\(\)`", r"`add-\1`", message))
