"""Describes a result: its CF attributes, all in one table, and its provenance."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import xarray as xr

from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.errors import printable
from xgravdepth.version import __version__

PREFIX = "xgravdepth_"
VERSION = f"{PREFIX}version"
# What may differ between two runs that give the same result.
_INCIDENTAL = ("version", "gsw_version", "conventions", "assumptions")
# What a release may find unasked where an earlier one found nothing. The values then say if it mattered.
_FOUND_LATER = ("flags", "mask", "model_terms", "latitude", "latitude_units")


def _row(long_name: str, units: str, standard_name: str = "", positive: str = "") -> dict[str, str]:
    row = {"standard_name": standard_name, "long_name": long_name, "units": units, "positive": positive}
    return {key: value for key, value in row.items() if value}


QUANTITIES = {
    "depth": _row("depth below the sea surface", "m", "depth", "down"),
    "depth_below_geoid": _row("depth below the geoid", "m", "depth_below_geoid", "down"),
    "height": _row("height above the sea surface", "m", "height", "up"),
    "altitude": _row("height above the geoid", "m", "altitude", "up"),
    "pressure": _row("sea pressure", "dbar", "sea_water_pressure_due_to_sea_water", "down"),
    "gravity": _row("acceleration of gravity", "m s-2"),
    "dynamic_height": _row("dynamic height anomaly", "m2 s-2"),
    "density": _row("in-situ density", "kg m-3", "sea_water_density"),
    "potential_density": _row("potential density", "kg m-3", "sea_water_potential_density"),
    "reference_pressure": _row("reference pressure of the potential density", "dbar", "reference_pressure"),
    "sigma": _row("potential density at the reference pressure, less 1000 kg m-3", "kg m-3"),
    "sigma_t": _row("density at zero pressure, less 1000 kg m-3", "kg m-3", "sea_water_sigma_t"),
    "sigma_theta": _row("potential density, less 1000 kg m-3", "kg m-3", "sea_water_sigma_theta"),
    "potential_temperature": _row("potential temperature", "degC", "sea_water_potential_temperature"),
    "reference_temperature": _row("temperature at the reference pressure", "degC"),
}


def describe(quantity: str, provenance: Mapping[str, object], references: Sequence[str]) -> dict[str, str]:
    """The attributes of a result. Provenance is all text, so that every format returns it unchanged."""
    provenance = {"version": __version__, "quantity": quantity, **provenance}
    attrs = QUANTITIES[quantity] | {"references": "; ".join(dict.fromkeys(references))}
    return {key: value for key, value in (attrs | {PREFIX + k: str(v) for k, v in provenance.items()}).items() if value}


def is_ours(variable: xr.Variable | VariableMetadata) -> bool:
    return VERSION in variable.attrs


def is_from_another_release(attrs: Mapping[Name, object]) -> bool:
    return attrs.get(VERSION) != __version__


def differences(old: Mapping[Name, object], new: Mapping[Name, object] | Mapping[str, str]) -> list[str]:
    """The settings in which two results differ."""
    keys = {str(key).removeprefix(PREFIX): str(key) for key in (*old, *new) if str(key).startswith(PREFIX)}
    later = [key for key in _FOUND_LATER if PREFIX + key not in old and is_from_another_release(old)]
    return [
        short for short, key in keys.items() if short not in (*_INCIDENTAL, *later) and old.get(key) != new.get(key)
    ]


def history_line(action: str) -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} xgravdepth {__version__}: {printable(action)}"


def history_with(old: object, action: str) -> str | bytes | list[str]:
    return extended(old, history_line(action), "\n")


def extended(old: object, addition: str, separator: str) -> str | bytes | list[str]:
    """`history` or `coordinates` with one more entry, and the old ones as they were."""
    if isinstance(old, list | tuple):
        return [*old, addition]
    if isinstance(old, bytes):
        return old + (separator + addition).encode()
    text = "" if old is None else str(old)
    return text + separator * (text != "" and not text.endswith(separator)) + addition
