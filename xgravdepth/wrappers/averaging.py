"""Turns angles and decibels into components that can be averaged, and back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xgravdepth.kernel.arrays import Array

# A level in decibels beyond this is a fill value.
_LARGEST_DECIBELS = 400
# Powers are divided by 10 to this, so that none is large enough to be taken for a fill value.
_POWER_EXPONENT = 25


class Averaging(NamedTuple):
    """How the values of a variable are averaged.

    Attributes
    ----------
    kind
        "angle" goes the short way round, and "decibel" is averaged as power. "plain" and "sum" need no change.
    full_circle
        A full circle, in the units of an angle.
    """

    kind: str = "plain"
    full_circle: float = 360

    @property
    def component_count(self) -> int:
        """How many arrays `to_components` returns."""
        return 3 if self.kind == "angle" else 1

    def to_components(self, values: Array) -> list[Array]:
        """Return what can be averaged: a power, or an angle's sine, its cosine and whether it is negative."""
        if self.kind == "angle":
            is_valid = abs(values) <= 2 * self.full_circle
            radians = np.where(is_valid, values.astype(float), np.nan) * (2 * np.pi / self.full_circle)
            return [np.sin(radians), np.cos(radians), np.where(is_valid, radians < 0, np.nan)]
        if self.kind == "decibel":
            decibels = np.where(abs(values) < _LARGEST_DECIBELS, values.astype(float), np.nan)
            return [10 ** (decibels / 10 - _POWER_EXPONENT)]
        return [values]

    def from_components(self, components: Sequence[Array]) -> Array:
        """Undo `to_components`. An angle is negative only where one of its samples was."""
        if self.kind == "angle":
            sine, cosine, share_negative = components
            angle = np.arctan2(sine, cosine) * (self.full_circle / (2 * np.pi))
            return np.where(share_negative > 0, angle, np.round(angle, 12) % self.full_circle)
        if self.kind == "decibel":
            with np.errstate(divide="ignore", invalid="ignore"):
                return 10 * (np.log10(components[0]) + _POWER_EXPONENT)
        return components[0]
