"""Converts the units that the tables in `units` lack, by UDUNITS.

UDUNITS comes with cf-units, which has no wheel for Linux on ARM and is not installed there. In its absence, times
and the SI multiples of the pascal are still read.
"""

import math
import re
import warnings

EPOCH = "seconds since 1970-01-01"

_SI_PREFIXES = {
    "T|tera": 1e12,
    "G|giga": 1e9,
    "d|deci": 1e-1,
    "c|centi": 1e-2,
    "u|µ|μ|micro": 1e-6,
    "n|nano": 1e-9,
}
_PASCALS_PER_DBAR = 1e4


def is_installed() -> bool:
    """Tell whether cf-units can be imported."""
    try:
        import cf_units  # noqa: F401
    except ImportError:
        return False
    return True


def linear_conversion(units: str, target: str) -> tuple[float, float] | None:
    """Return the factor and the offset that convert values in `units` to `target`, or None if none are known."""
    if is_installed():
        return _by_cf_units(units, target)
    if target == EPOCH:
        return _time_by_cftime(units)
    if target == "dbar":
        return _prefixed_pascal(units)
    return None


def _by_cf_units(units: str, target: str) -> tuple[float, float] | None:
    """Derive the factor and offset from three values that UDUNITS converts."""
    import cf_units

    step = 2.0**20  # Large, so that a distant origin of time costs the factor no digits.
    try:
        with cf_units.suppress_errors():
            zero, one, two = (cf_units.Unit(units).convert(value, target) for value in (0.0, step, 2 * step))
    except ValueError:
        return None
    # UDUNITS also converts reciprocals ("Pa-1") and logarithms, which no factor describes.
    is_linear = math.isfinite(zero + two) and one != zero and math.isclose(two - one, one - zero)
    return ((one - zero) / step, zero) if is_linear else None


def _time_by_cftime(units: str) -> tuple[float, float] | None:
    """Convert units such as "days since 1950-01-01" to `EPOCH`, in the standard calendar, as UDUNITS does."""
    import cftime

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cftime.CFWarning)  # Julian days count from a negative year.
            origin, one_later = cftime.num2date([0, 1], units)
            return (one_later - origin).total_seconds(), (origin - cftime.num2date(0, EPOCH)).total_seconds()
    except (ValueError, TypeError, OverflowError):
        return None


def _prefixed_pascal(units: str) -> tuple[float, float] | None:
    """Convert a multiple of the pascal that is too rare for the table of pressures, such as "GPa", to dbar."""
    for prefix, pascals in _SI_PREFIXES.items():
        if re.fullmatch(f"({prefix})(Pa|pascals?)", units.strip()):
            return pascals / _PASCALS_PER_DBAR, 0.0
    return None
