"""Finds temperature and salinity, and tells of what kind they are."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from xgravdepth.cf import conventions, units
from xgravdepth.cf.alignment import align, route
from xgravdepth.cf.candidates import Candidate, Merits, choose, survey
from xgravdepth.cf.conventions import Role
from xgravdepth.cf.decoding import attribute, units_of
from xgravdepth.cf.inputs import Input, read, resolve, scale_for
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.sources import read_choice, without_twins
from xgravdepth.cf.traits import is_named, words
from xgravdepth.errors import GravDepthError, NotFoundError, look_up
from xgravdepth.options import Water


def find_water(scope: Scope, source: Input, options: Water) -> tuple[Input, Input]:
    """Salinity and temperature on the source's samples."""
    readers = {
        conventions.SALINITY: partial(read_salinity, scope, kind=options.salinity_kind),
        conventions.TEMPERATURE: partial(
            read_temperature, scope, kind=options.temperature_kind, stated=options.temperature_units
        ),
    }
    water, missing = [], []
    for role, reader in readers.items():
        try:
            given = getattr(options, role.name)
            chosen = _choose(scope, role, source) if given is None else given
            found = read_choice(scope, chosen, reader, screened=not options.keep_flagged)
            water.append(align(scope, found, source, free=isinstance(given, xr.DataArray)))
        except NotFoundError as error:
            missing.append(str(error))
    if missing:
        raise GravDepthError(" ".join(missing))
    salinity, temperature = water
    together = {*source.values.dims, *salinity.values.dims, *temperature.values.dims}
    if all(together != {*source.values.dims, *given.values.dims} for given in water):
        raise GravDepthError(
            f"`{salinity.name}` and `{temperature.name}` lie on different samples. Choose two that belong together, "
            "with `salinity=` and `temperature=`."
        )
    return salinity, temperature


def read_temperature(scope: Scope, given: Any, kind: str | None = None, stated: str | None = None) -> Input:
    name, variable = resolve(scope, given, "temperature", "degC")
    stated = stated or units_of(variable)
    scale = scale_for(units.TEMPERATURE, name, stated, "Say what they are with `temperature_units=`.")
    temperature = read(scope, "temperature", name, variable, scale, stated)
    return _with_kind(temperature, variable, kind, conventions.TEMPERATURE_KINDS)


def read_salinity(scope: Scope, given: Any, kind: str | None = None) -> Input:
    name, variable = resolve(scope, given, "salinity")
    salinity = read(scope, "salinity", name, variable, scale_for(units.SALINITY, name, units_of(variable), ""))
    return _with_kind(salinity, variable, kind, conventions.SALINITY_KINDS)


def _with_kind(water: Input, variable: xr.Variable, kind: str | None, kinds: Mapping[str, str]) -> Input:
    option = f"{water.role}_kind"
    if kind is not None:
        look_up(kinds, kind, option)
        return replace(water, settings={option: kind.lower()})
    standard_name = attribute(variable, "standard_name")
    texts = [standard_name, attribute(variable, "long_name"), water.name]
    if standard_name == "sea_water_temperature":
        # Models give this name to a potential temperature too, and say the rest in the long name.
        texts.reverse()
    if found := next(filter(None, (kind_in(text, kinds) for text in texts)), None):
        return replace(water, settings={option: found})
    usual = list(kinds)[-1]
    return water.assuming(
        f"`{water.name}` is {usual} {water.role}, as nothing says otherwise", settings={option: usual}
    )


def kind_in(text: str, kinds: Mapping[str, str]) -> str | None:
    return next((kind for kind, pattern in kinds.items() if re.search(pattern, words(text))), None)


def _choose(scope: Scope, role: Role, source: Input) -> Any:
    candidates, rejected = survey(scope, role, scope.variables)
    found, samples = [], set(source.values.dims)
    for candidate in without_twins(scope, candidates):
        if route(scope, candidate.variable, source) is None:
            rejected[candidate.name] = f"its dimensions do not line up with `{source.name}`"
        else:
            found.append(candidate)

    def merits(candidate: Candidate) -> Merits:
        return {
            "has a value for each sample": samples <= set(candidate.variable.dims),
            "is from the main sensor": not candidate.demotion,
            "has the better standard name": candidate.standard_name,
            "has a known name": is_named(role.names, candidate.name),
        }

    return choose(role, found, rejected, merits, f"Give a variable or a number with `{role.name}=`.")
