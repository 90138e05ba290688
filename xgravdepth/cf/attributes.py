"""The attributes of a result: one table of CF attributes, the provenance, and the line in `history`."""

from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime

import xarray as xr

from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.errors import printable
from xgravdepth.version import __version__

PREFIX = "xgravdepth_"
"""The start of the name of every provenance attribute."""
VERSION = f"{PREFIX}version"
QUANTITY = f"{PREFIX}quantity"
# Provenance that may differ between two runs that give the same result.
_INCIDENTAL = ("version", "gsw_version", "conventions", "assumptions")
# Inputs that this release may detect where another release recorded none. That alone does not make two results
# differ: their values are compared instead.
_RELEASE_DEPENDENT = ("flags", "mask", "model_terms", "latitude", "latitude_units")


def _row(long_name: str, units: str, standard_name: str = "", positive: str = "") -> dict[str, str]:
    """Make one row of `QUANTITIES`, without the attributes that are empty."""
    row = {"standard_name": standard_name, "long_name": long_name, "units": units, "positive": positive}
    if units == "degC":  # CF 1.11 asks whether it is a temperature or a difference of two.
        row["units_metadata"] = "temperature: on_scale"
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
    # gsw-xarray writes g/kg, which pint reads without cf-xarray's registry too.
    "absolute_salinity": _row("Absolute Salinity", "g/kg", "sea_water_absolute_salinity"),
    "conservative_temperature": _row("Conservative Temperature", "degC", "sea_water_conservative_temperature"),
    "potential_temperature": _row("potential temperature", "degC", "sea_water_potential_temperature"),
    "reference_temperature": _row("temperature at the reference pressure", "degC"),
}
"""The CF attributes of each quantity that can be a result. Some have no standard name in CF."""


def describe(
    quantity: str,
    provenance: Mapping[str, object],
    references: Sequence[str],
    cf_attrs: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """Build the attributes of a result.

    Parameters
    ----------
    quantity : str
        A key of `QUANTITIES`, unless `cf_attrs` is given.
    provenance : mapping
        How the result was computed. Each key is given `PREFIX`, and empty text is left out.
    references : sequence of str
        The publications to cite. Repeats are dropped.
    cf_attrs : mapping, optional
        The standard name, long name and units of a quantity that `QUANTITIES` lacks.

    Returns
    -------
    dict
        CF attributes and provenance. All values are text, so that every file format returns them unchanged.
    """
    provenance = {"version": __version__, "quantity": quantity, **provenance}
    attrs = dict(cf_attrs or QUANTITIES[quantity]) | {"references": "; ".join(dict.fromkeys(references))}
    attrs |= {PREFIX + key: str(value) for key, value in provenance.items()}
    return {key: value for key, value in attrs.items() if value}


def has_provenance(variable: xr.Variable | VariableMetadata) -> bool:
    """Tell whether a variable is a result of xgravdepth, of any release."""
    return VERSION in variable.attrs


def is_from_another_release(attrs: Mapping[Name, object]) -> bool:
    """Tell whether the attributes of a result were written by a release other than this one."""
    return attrs.get(VERSION) != __version__


def provenance_differences(old: Mapping[Name, object], new: Mapping[Name, object] | Mapping[str, str]) -> list[str]:
    """List the settings in which two results differ.

    Parameters
    ----------
    old, new : mapping
        The attributes of the result that the dataset has, and of the one that is about to be computed.

    Returns
    -------
    list of str
        Keys of the provenance, without `PREFIX`. Empty if both were computed in the same way.
    """
    ignored = set(_INCIDENTAL)
    if is_from_another_release(old):
        ignored.update(setting for setting in _RELEASE_DEPENDENT if PREFIX + setting not in old)
    keys = dict.fromkeys(str(key) for key in (*old, *new) if str(key).startswith(PREFIX))
    changed = [key.removeprefix(PREFIX) for key in keys if old.get(key) != new.get(key)]
    return [setting for setting in changed if setting not in ignored]


def history_line(action: str) -> str:
    """Make a line for the `history` attribute: the time in UTC, the release, and what was done."""
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} xgravdepth {__version__}: {printable(action)}"


def history_with(old: object, action: str) -> str | bytes | list[str]:
    """Return the `history` attribute `old`, which may be None, with a line about `action` at its end."""
    return append_to_attribute(old, history_line(action), "\n")


def append_to_attribute(old: object, addition: str, separator: str) -> str | bytes | list[str]:
    """Add an entry to an attribute such as `history` or `coordinates`, and leave the old entries as they are.

    Parameters
    ----------
    old : str, bytes, list of str or None
        The attribute's value. The result has the same type, or is text if there was none.
    addition : str
        The new entry.
    separator : str
        What stands between two entries in text.
    """
    if isinstance(old, list | tuple):
        return [*old, addition]
    if isinstance(old, bytes):
        return old + (separator + addition).encode()
    text = "" if old is None else str(old)
    if text and not text.endswith(separator):
        text += separator
    return text + addition


def attribute_text(value: object) -> str:
    """Return an attribute as text that `with_type_of` can turn back into the same bytes, also if it is not UTF-8."""
    if isinstance(value, list | tuple):
        return " ".join(map(attribute_text, value))
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else str(value)


def with_type_of(old: object, entries: Sequence[str]) -> str | bytes | list[str | bytes]:
    """Make an attribute of the same type as `old` from pieces of its `attribute_text`. Blanks join them in text."""
    if isinstance(old, list | tuple):
        if any(isinstance(item, bytes) for item in old):
            return [entry.encode(errors="surrogateescape") for entry in entries]
        return list(entries)
    text = " ".join(entries)
    return text.encode(errors="surrogateescape") if isinstance(old, bytes) else text


def remove_from_attribute(old: object, removed: Collection[Name]) -> object:
    """Remove names from an attribute such as `coordinates`. It is returned as it is if it lists none of them."""
    names = attribute_text(old).replace(",", " ").split()
    kept = [name for name in names if name not in removed]
    return old if kept == names else with_type_of(old, kept)
