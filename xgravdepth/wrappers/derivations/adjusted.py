"""Rules that choose, profile by profile, between raw and adjusted values, such as Argo's `PRES` and `PRES_ADJUSTED`.

A data mode of A (adjusted) or D (delayed) calls for the adjusted values, and R (real time) for the raw ones.
Between the rules a mode is a number: 1 for adjusted, 0 for raw, and NaN if the file does not say.
"""

import numpy as np

from xgravdepth.cf.decoding import as_strings
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.derivations.masks import is_among
from xgravdepth.wrappers.derivations.rule import DerivationRule

_ADJUSTED, _RAW = 1.0, 0.0
_ARGO_FILL_VALUE = 99999


def is_present(values: Array) -> Array:
    """Where a value is neither NaN nor Argo's fill value, which a file may not declare."""
    return abs(values) < _ARGO_FILL_VALUE


def is_present_in_column(values: Array) -> Array:
    """Whether each profile along the last axis has any value."""
    return np.asarray(is_present(values).any(axis=-1))


def is_present_in_cast(values: Array, cast: Array, count: int) -> Array:
    """For each sample, whether its cast has any value. `cast` numbers the samples' casts; `count` is not needed."""
    return np.isin(cast, cast[is_present(values)])


def decode_mode(modes: Array) -> Array:
    """Turn the letters of a variable such as `DATA_MODE` into numbers."""
    return np.select([is_among(modes, "ADad"), is_among(modes, "Rr")], [_ADJUSTED, _RAW], np.nan)


def mode_of_parameter(modes: Array, parameters: Array, parameter: str) -> Array:
    """The data mode of one parameter, in a file that has a mode for each.

    Parameters
    ----------
    modes, parameters : ndarray
        `PARAMETER_DATA_MODE` and `STATION_PARAMETERS`, with the parameters along the last axis.
    parameter : str
        The name to look for, such as "PRES".
    """
    return np.fmax.reduce(np.where(as_strings(parameters) == parameter, decode_mode(modes), np.nan), axis=-1)


def mode_of_cycle(sample_cycle: Array, cycles: Array, mode: Array) -> Array:
    """The data mode of each sample of an Argo trajectory file, which has a mode for each cycle.

    Parameters
    ----------
    sample_cycle : ndarray
        `CYCLE_NUMBER`, the cycle of each sample. Its last axis, if it has any, stands in for that of the cycles.
    cycles, mode : ndarray
        `CYCLE_NUMBER_INDEX` and the decoded mode, with the cycles along the last axis.
    """
    if sample_cycle.ndim:
        sample_cycle = sample_cycle[..., 0]
    is_adjusted = np.isin(sample_cycle, cycles[mode == _ADJUSTED])
    is_raw = np.isin(sample_cycle, cycles[mode == _RAW])
    return np.select([is_adjusted, is_raw], [_ADJUSTED, _RAW], np.nan)


def mode_of_one_cycle(sample_cycle: Array, cycle: Array, mode: Array) -> Array:
    """As `mode_of_cycle`, where a selection has left the mode of a single cycle. It says nothing of the others."""
    return np.where(sample_cycle == cycle, mode, np.nan)


def uses_adjusted(mode: Array, has_adjusted: Array) -> Array:
    """Where to use the adjusted values: where the mode says so, or it is unknown and the profile has some."""
    return (mode == _ADJUSTED) | (np.isnan(mode) & has_adjusted)


def select(raw: Array, adjusted: Array, use_adjusted: Array) -> Array:
    """The adjusted values where `use_adjusted` is true, and the raw ones elsewhere."""
    return np.where(use_adjusted, adjusted, raw)


RULES = {
    "by_mode": DerivationRule(uses_adjusted, "bool"),
    "either": DerivationRule(select, "common"),
    "mode": DerivationRule(decode_mode),
    "mode_of_cycle": DerivationRule(mode_of_cycle, reduces=True),
    "mode_of_one_cycle": DerivationRule(mode_of_one_cycle),
    "mode_of_parameter": DerivationRule(mode_of_parameter, reduces=True),
    "present": DerivationRule(is_present, "bool"),
    "present_in_cast": DerivationRule(is_present_in_cast, "bool"),
    "present_in_column": DerivationRule(is_present_in_column, "bool", reduces=True),
}
