"""Decides how much of a pressure is the atmosphere's."""

import re
from numbers import Real
from typing import Any

import xarray as xr

from xgravdepth.cf import conventions, units
from xgravdepth.cf.alignment import aligned_given
from xgravdepth.cf.decoding import as_text, attribute
from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import words
from xgravdepth.cf.units import STANDARD_ATMOSPHERE
from xgravdepth.errors import GravDepthError

# In dbar: from the air over the highest lakes to more than was ever measured.
_AIR = (4.5, 11.0)
_OPTION = "atmospheric_pressure"


def find_atmosphere(scope: Scope, source: Input, variable: xr.Variable, given: Any) -> tuple[Any, str, str]:
    """The air pressure to subtract in dbar, how the provenance names it, and the assumption behind it."""
    included, evidence = _evidence(scope, source, variable)
    if given is None and included is None:
        return (0, "0 dbar", f"`{source.name}` is sea pressure, as nothing says that it includes the atmosphere")
    if given is None:
        air = STANDARD_ATMOSPHERE if included else 0
        verdict = f"absolute pressure, less one standard atmosphere of {air} dbar" if air else "sea pressure"
        return air, f"{air} dbar", f"`{source.name}` is {verdict}, by {evidence}"

    air, label = _read_air(scope, source, given)
    if included is False and (isinstance(air, xr.Variable) or air):
        raise GravDepthError(
            f"`{source.name}` is free of the atmosphere, by {evidence}, so subtracting it would make every "
            f"depth 10 m short. Leave out `{_OPTION}=`, or correct the sensor with `pressure_offset=`."
        )
    return air, label, f"`{source.name}` includes an air pressure of {label}, as given"


def _evidence(scope: Scope, source: Input, variable: xr.Variable) -> tuple[bool | None, str]:
    remarks = (attribute(variable, key) for key in ("long_name", "comment", "comments", "description", "note"))
    texts = {
        "standard_name": attribute(variable, "standard_name"),
        "units": source.units,
        "description": ". ".join([words(source.name), *remarks]).replace("_", " "),
        "Conventions": " ".join(as_text(group.attrs.get("Conventions", "")) for group in scope.lineage()),
    }
    for included, where, pattern in conventions.ATMOSPHERE:
        if match := re.search(pattern, texts[where].lower()):
            quoted = match[0] if where == "description" else texts[where].strip()
            return included, f"{'the' if where == 'Conventions' else 'its'} {where} ({quoted!r})"
    return None, ""


def _read_air(scope: Scope, source: Input, given: Any) -> tuple[Any, str]:
    if isinstance(given, str) and given not in scope.variables:
        typed = re.fullmatch(r"\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s*(.*)", given)
        if given.strip().lower() == "standard":
            given = STANDARD_ATMOSPHERE
        elif typed and (scale := units.PRESSURE.scale(typed[2] or "dbar")):
            given = float(typed[1]) * scale.factor
        else:
            raise GravDepthError(
                f"`{_OPTION}=` got {given!r}, which is not in the dataset and is not a pressure. "
                "Give dbar, text such as '1013 hPa', a barometer variable, 'standard' or 0."
            )
    if isinstance(given, Real):
        if given != 0 and not _AIR[0] <= float(given) <= _AIR[1]:
            raise _no_air(f"{float(given):g} dbar")
        return float(given), f"{float(given):.10g} dbar"

    barometer = aligned_given(scope, given, _OPTION, units.PRESSURE, source)
    air = barometer.values
    air = air.where((air >= _AIR[0]) & (air <= _AIR[1]))
    if air.chunks is None and air.isnull().all():
        raise _no_air(f"`{barometer.name}`, read in {barometer.units},")
    return air, f"{barometer.name} ({barometer.units})"


def _no_air(what: str) -> GravDepthError:
    return GravDepthError(
        f"{what} is no pressure of the air, which lies between {_AIR[0]:g} and {_AIR[1]:g} dbar. "
        f"Give `{_OPTION}=` its units, as in '1013 hPa'."
    )
