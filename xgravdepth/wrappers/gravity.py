"""Gravity at the samples, in the ocean or above it."""

from functools import partial

import numpy as np

from xgravdepth.detect.plans.gravity import GravityPlan
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.gravity.laws import Law, gravity_above, gravity_below
from xgravdepth.kernel.gravity.models import GravityModel
from xgravdepth.wrappers.calculation import Calculation, CellValues
from xgravdepth.wrappers.reader import InputReader


def gravity_calculation(
    plan: GravityPlan, model: GravityModel, ocean_law: Law | None, height_law: Law | None
) -> Calculation:
    """Return the calculation of gravity at a pressure, a depth or a height.

    Parameters
    ----------
    plan
        The levels and the latitude.
    model
        Gravity on the reference surface.
    ocean_law, height_law
        How gravity changes below and above the surface. For a depth with both, each holds on its own side.
    """
    source, latitude = plan.source, plan.latitude
    assert latitude is not None
    if source.role == "height":
        ocean_law = None
    if source.role == "pressure":
        height_law = None
    formula = partial(
        _gravity, is_pressure=source.role == "pressure", model=model, ocean_law=ocean_law, height_law=height_law
    )
    dtype = source.dtype if source.dims else latitude.dtype

    def compute(reader: InputReader) -> CellValues:
        operands = reader.read(source.values), reader.read(latitude.values)
        return CellValues(reader.applier.apply(formula, *operands, dtype=dtype))

    laws = {key: law for key, law in {"law": ocean_law, "height_law": height_law}.items() if law}
    settings = {"gravity_model": model.name} | {key: law.name for key, law in laws.items()}
    return Calculation("gravity", plan, settings, (model.citation, *(law.citation for law in laws.values())), compute)


def _gravity(
    level: Array, latitude: Array, is_pressure: bool, model: GravityModel, ocean_law: Law | None, height_law: Law | None
) -> Array:
    """`level` is a height if there is no `ocean_law`, and else a pressure or a depth."""
    if ocean_law is None:
        assert height_law is not None
        return gravity_above(latitude, level, model=model, law=height_law)
    below = gravity_below(level, latitude, is_pressure=is_pressure, model=model, law=ocean_law)
    if height_law is None or not (level < 0).any():
        return below
    return np.where(level < 0, gravity_above(latitude, -level, model=model, law=height_law), below)
