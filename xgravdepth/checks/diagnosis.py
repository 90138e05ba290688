"""Names the likely cause when a dataset's depth and pressure disagree.

Each common mistake is undone in turn, to see whether the two then agree. To add one, yield it from `_hypotheses`.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xgravdepth.cf import units
from xgravdepth.cf.units import STANDARD_ATMOSPHERE
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.kernel.columns.ordering import Floats
from xgravdepth.kernel.conversion import TEOS10

_PRESSURE_UNITS = ("dbar", "bar", "hPa", "kPa", "daPa", "Pa", "MPa", "psi")
_LENGTH_UNITS = ("m", "cm", "dm", "km", "feet", "fathoms")
# A pressure lies deeper in fresh water than in the sea by the ratio of their densities.
_SEA_TO_FRESH_DENSITY = 1.028
# A cause must bring this fraction of the samples into agreement.
_EXPLAINED_FRACTION = 0.9


class Cause(NamedTuple):
    """Why a depth and a pressure disagree."""

    key: str
    """A short label for programs, such as "unit" or "sign"."""
    explanation: str
    """A sentence for the user, with the remedy if there is one."""


class _Hypothesis(NamedTuple):
    """A possible cause, with the two depths as they would be once it is corrected."""

    cause: Cause
    from_pressure: Floats
    stated: Floats


def usual_tolerance(depth: Floats) -> Floats:
    """How many metres two correct depths may differ by: enough for older formulas, one latitude or stratification."""
    return 0.5 + 3e-3 * abs(depth)


def is_copy(pressure: Floats, depth: Floats) -> bool:
    """Whether a depth holds the very numbers of the pressure, as it does in the IOOS files of the glider ru07."""
    return bool(np.mean(abs(pressure - depth) <= 1e-6 * abs(pressure)) > 0.99 and pressure.max() > 1)


def likely_cause(
    pressure: DetectedInput, depth: DetectedInput, dbar: Floats, metres: Floats, latitude: Floats
) -> Cause:
    """Find the mistake that best explains why a pressure and a depth disagree.

    Parameters
    ----------
    pressure, depth : DetectedInput
        The two variables, for their names and stated units.
    dbar, metres, latitude : ndarray
        The values of the pressure, the depth and the latitude at the same samples.

    Returns
    -------
    Cause
        Its key is "unknown" if no single mistake explains the difference.
    """
    if is_copy(dbar, metres):
        return Cause("copy", f"`{depth.name}` is the pressure `{pressure.name}` copied, not converted.")

    fits = []
    for cause, from_pressure, stated in _hypotheses(pressure, depth, dbar, metres, latitude):
        residual = np.nan_to_num(abs(from_pressure - stated), nan=np.inf)
        if np.mean(residual <= usual_tolerance(stated)) >= _EXPLAINED_FRACTION:
            # Shrinking both depths would fit anything, so the residual is taken relative to their size.
            fits.append((np.median(residual) / (np.mean(abs(stated)) + 1e-9), cause))
    if fits:
        relative_residual, cause = min(fits)
        if relative_residual < 0.1:
            return cause

    difference = metres - TEOS10.depth(dbar, latitude)
    offset = np.nanmedian(difference)
    if np.mean(abs(difference - offset) <= usual_tolerance(metres)) >= _EXPLAINED_FRACTION and abs(offset) > 0.5:
        return Cause("offset", f"`{depth.name}` is offset by {offset:+.2f} m, as from a sensor's position or drift.")
    return Cause("unknown", "No one slip explains the difference.")


def _hypotheses(
    pressure: DetectedInput, depth: DetectedInput, dbar: Floats, metres: Floats, latitude: Floats
) -> Iterator[_Hypothesis]:
    """The common mistakes. The arguments are those of `likely_cause`."""
    converted = TEOS10.depth(dbar, latitude)

    # Turo's XBT files call their depths positive up.
    text = f"`{depth.name}` has its sign flipped. Say which way it counts with `positive=`."
    yield _Hypothesis(Cause("sign", text), converted, -metres)

    # The `PRES` of an IMOS mooring includes the atmosphere, and that of its FishSOOP sensors does not.
    text = f'`{pressure.name}` has the atmosphere left in. Remove it with `atmospheric_pressure="standard"`.'
    yield _Hypothesis(Cause("atmosphere", text), TEOS10.depth(dbar - STANDARD_ATMOSPHERE, latitude), metres)
    text = (
        f"`{depth.name}` was made with the atmosphere left in, or else `{pressure.name}` is free of it "
        "(`atmospheric_pressure=0`)."
    )
    yield _Hypothesis(Cause("atmosphere", text), TEOS10.depth(dbar + STANDARD_ATMOSPHERE, latitude), metres)

    text = f'`{depth.name}` fits fresh water. Use `method="constant-density"` and `density=1000`.'
    yield _Hypothesis(Cause("fresh water", text), converted * _SEA_TO_FRESH_DENSITY, metres)

    # Some Slocum glider files label a pressure in bar as dbar.
    for unit, factor in _unit_corrections(units.PRESSURE, pressure.units, _PRESSURE_UNITS):
        text = (
            f"`{pressure.name}` seems to be in {unit}, not {pressure.units}: a wrong unit. "
            f'If so, pass `units="{unit}"`.'
        )
        yield _Hypothesis(Cause("unit", text), TEOS10.depth(dbar * factor, latitude), metres)
    for unit, factor in _unit_corrections(units.LENGTH, depth.units, _LENGTH_UNITS):
        text = f"`{depth.name}` seems to be in {unit}, not {depth.units}: a wrong unit."
        yield _Hypothesis(Cause("unit", text), converted, metres * factor)


def _unit_corrections(measure: units.UnitKind, stated: str, candidates: Sequence[str]) -> Iterator[tuple[str, float]]:
    """Each candidate unit other than the stated one, with the factor that corrects the values if it is the true one."""
    stated_scale = measure.scale(stated)
    if not stated_scale:
        return
    for unit in candidates:
        scale = measure.scale(unit)
        if scale and scale != stated_scale:
            yield unit, scale.factor / stated_scale.factor
