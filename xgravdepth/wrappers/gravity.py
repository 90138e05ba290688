"""Gravity at the samples, in the ocean or above it."""

from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.detect.detected import Findings
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.gravity.laws import Law, gravity_above, gravity_below
from xgravdepth.kernel.gravity.models import GravityModel
from xgravdepth.wrappers.inputs import Inputs
from xgravdepth.wrappers.recipe import Recipe, Values


def gravity_recipe(found: Findings, model: GravityModel, below: Law | None, above: Law | None) -> Recipe:
    """The source is a pressure, a depth or a height. With both laws, each holds on its side of the surface."""
    level, latitude = found.source, found.latitude
    assert latitude is not None
    role = level.role if level else "height"
    laws = {"law": below if role != "height" else None, "height_law": above if role != "pressure" else None}
    used = {key: law for key, law in laws.items() if law}

    def build(inputs: Inputs) -> Values:
        values = inputs.read(level.values) if level else xr.Variable((), 0.0)
        call = partial(_gravity, role=role, model=model, law=laws["law"], height_law=laws["height_law"])
        dtype = (level if level and level.dims else latitude).dtype
        return Values(inputs.engine.apply(call, values, inputs.read(latitude.values), result=dtype))

    settings = {"gravity_model": model.name} | {key: law.name for key, law in used.items()}
    return Recipe("gravity", found, settings, (model.citation, *(law.citation for law in used.values())), build)


def _gravity(
    level: Array, latitude: Array, role: str, model: GravityModel, law: Law | None, height_law: Law | None
) -> Array:
    if law is None:
        assert height_law is not None
        return gravity_above(latitude, level, model=model, law=height_law)
    below = gravity_below(level, latitude, is_pressure=role == "pressure", model=model, law=law)
    if height_law is None or not (level < 0).any():
        return below
    return np.where(level < 0, gravity_above(latitude, -level, model=model, law=height_law), below)
