"""Describes a result: its CF attributes, all in one table, and its provenance."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from xgravdepth.cf.inputs import Input, assumptions_of
from xgravdepth.version import __version__

PREFIX = "xgravdepth_"
VERSION = f"{PREFIX}version"
# Prose, which a later release may word differently for the same result.
_WORDING = (VERSION, f"{PREFIX}assumptions")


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
    "sigma_t": _row("density at zero pressure, less 1000 kg m-3", "kg m-3", "sea_water_sigma_t"),
    "sigma_theta": _row("potential density, less 1000 kg m-3", "kg m-3", "sea_water_sigma_theta"),
    "potential_temperature": _row("potential temperature", "degC", "sea_water_potential_temperature"),
    "reference_temperature": _row("temperature at the reference pressure", "degC"),
}


def describe(
    quantity: str, inputs: Sequence[Input], settings: Mapping[str, Any], references: Sequence[str]
) -> dict[str, str]:
    """The attributes of a result. Provenance is all text, so that every format returns it unchanged."""
    provenance: dict[str, Any] = {"version": __version__, "quantity": quantity, **settings}
    for given in inputs:
        key = "source" if given.role in ("pressure", "depth", "height") else given.role
        provenance |= {key: given.name, f"{key}_units": given.units, **given.settings}
    provenance["assumptions"] = "; ".join(assumptions_of(inputs)).replace("`", "")
    attrs = QUANTITIES[quantity] | {"references": "; ".join(dict.fromkeys(references))}
    return {key: value for key, value in (attrs | {PREFIX + k: str(v) for k, v in provenance.items()}).items() if value}


def differences(old: Mapping[Any, Any], new: Mapping[Any, Any]) -> list[str]:
    """The settings in which two results differ."""
    keys = [key for key in {**old, **new} if str(key).startswith(PREFIX) and key not in _WORDING]
    return [key.removeprefix(PREFIX) for key in keys if old.get(key) != new.get(key)]


def history_line(action: str) -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} xgravdepth {__version__}: {action}"


def history_with(old: Any, action: str) -> Any:
    return extended(old, history_line(action), "\n")


def extended(old: Any, addition: str, separator: str) -> Any:
    """`history` or `coordinates` with one more entry, and the old ones as they were."""
    if isinstance(old, list | tuple):
        return [*old, addition]
    if isinstance(old, bytes):
        return old + (separator + addition).encode()
    text = "" if old is None else str(old)
    return text + separator * (text != "" and not text.endswith(separator)) + addition
