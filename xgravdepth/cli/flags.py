"""Makes a flag for each of the library's options, and lists the flags by topic in the help."""

from collections.abc import Callable, Sequence
from typing import Any, get_args

import click

from xgravdepth.cli import parsing
from xgravdepth.cli.wording import flag_name, negated_flag_name
from xgravdepth.kernel.gravity.ellipsoid import Ellipsoid
from xgravdepth.options import OPTION_SPECS, OptionSpec, Topic

_SHORT_FLAGS = {"output": "-o", "jobs": "-j"}


class Flag(click.Option):
    """A click option that knows the heading under which the help lists it."""

    def __init__(self, declarations: Sequence[str], topic: Topic = Topic.REPORTING, **settings: Any) -> None:
        super().__init__(declarations, **settings)
        self.topic = topic


class Subcommand(click.Command):
    """A click command whose help has a section for each topic, in the order of their first flags."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records_by_topic: dict[Topic, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx) if isinstance(parameter, click.Option) else None
            if record:
                topic = parameter.topic if isinstance(parameter, Flag) else Topic.REPORTING  # click's own --help
                records_by_topic.setdefault(topic, []).append(record)
        # How to run and report is the same in every subcommand, so it comes last.
        for topic in sorted(records_by_topic, key=lambda topic: (topic is Topic.REPORTING, topic is Topic.RUNNING)):
            with formatter.section(topic):
                formatter.write_dl(records_by_topic[topic])


def flag_for(spec: OptionSpec, hidden: bool = False) -> Flag:
    """Return the flag of an option. Its type says how the flag is read, unless `_special_settings` does."""
    name = flag_name(spec.name)
    # A flag that is on by default in any subcommand can be turned off in all.
    if spec.default is True or OPTION_SPECS.get(spec.name, spec).default is True:
        name += "/" + negated_flag_name(spec.name)
    declarations = [name, spec.name]
    if spec.name in _SHORT_FLAGS:
        declarations.insert(0, _SHORT_FLAGS[spec.name])
    settings = {"help": spec.help, "hidden": hidden} | (_special_settings(spec) or _settings_by_type(spec))
    return Flag(declarations, spec.topic, **settings)


def _special_settings(spec: OptionSpec) -> dict[str, Any] | None:
    """Return the arguments to `click.Option` for an option that has a syntax of its own, and None for the others."""
    match spec.name:
        case "output":
            return {"metavar": "PATH"}
        case "jobs":
            return {"type": click.IntRange(1), "metavar": "N"}
        case "scheduler":
            return {"metavar": "ADDRESS"}
        case "levels":
            text = f"{spec.help} A list such as 0,10,50, or start:stop:step, which includes the stop."
            return {"type": _ParsedBy(parsing.levels), "required": True, "metavar": "LEVELS", "help": text}
        case "grid" | "conventions":
            text = f"{spec.help} Repeat the flag for each."
            return {"multiple": True, "callback": _none_if_empty, "metavar": "FILE", "help": text}
        case "casts" | "variables":
            return {"type": parsing.names, "multiple": True, "callback": _join_names, "metavar": "NAMES"}
        case "missing_values":
            return {
                "type": _ParsedBy(parsing.missing_values),
                "multiple": True,
                "callback": _join_numbers,
                "metavar": "NUMBERS",
            }
        case "terms":
            return {"type": _ParsedBy(parsing.term), "multiple": True, "callback": _as_mapping, "metavar": "TERM=VALUE"}
    return None


class _ParsedBy(click.ParamType):
    """Reads a value with a function, and reports its ValueError as wrong usage. Older click would drop the message."""

    name = "text"

    def __init__(self, parse: Callable[[str], object]) -> None:
        self._parse = parse

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self._parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _settings_by_type(spec: OptionSpec) -> dict[str, Any]:
    """Return the arguments to `click.Option` that follow from an option's type and choices."""
    if spec.type is bool:
        return {"is_flag": True, "default": spec.default}

    settings = {"default": spec.default, "show_default": bool(spec.default)}
    types = get_args(spec.type) or (spec.type,)
    if spec.choices:
        return settings | {"type": click.Choice(spec.choices, case_sensitive=False)}
    if Ellipsoid in types:
        text = f"{spec.help} Or an ellipsoid, as a,f,GM,omega."
        return settings | {"type": _ParsedBy(parsing.gravity_model), "metavar": "MODEL", "help": text}
    if float in types and str in types:
        return settings | {"type": parsing.name_or_number, "metavar": "NAME|VALUE"}
    for number_type in (float, int):
        if number_type in types:
            return settings | {"type": number_type}
    return settings | {"type": str}


# Callbacks that turn the values of a repeated flag into the one value that the option takes.


def _none_if_empty(context: click.Context, flag: click.Parameter, paths: tuple[str, ...]) -> tuple[str, ...] | None:
    return paths or None


def _join_numbers(context: click.Context, flag: click.Parameter, lists: Sequence[list[float]]) -> tuple[float, ...]:
    return tuple(number for numbers in lists for number in numbers)


def _join_names(context: click.Context, flag: click.Parameter, lists: Sequence[list[str]]) -> list[str] | None:
    return [name for names in lists for name in names] or None


def _as_mapping(
    context: click.Context, flag: click.Parameter, pairs: Sequence[tuple[str, object]]
) -> dict[str, object] | None:
    return dict(pairs) or None
