"""Gravity at the samples, in the ocean or above it."""

from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.kernel.gravity_laws import Law, gravity_above, gravity_below
from xgravdepth.kernel.gravity_models import GravityModel
from xgravdepth.wrappers.recipe import Recipe, Values, present


def gravity_recipe(
    scope: Scope, level: Input | None, latitude: Input, model: GravityModel, below: Law | None, above: Law | None
) -> Recipe:
    """`level` is a pressure, a depth or a height. With both laws, each holds on its side of the surface."""
    role = level.role if level else "height"
    laws: dict[str, Any] = {
        "law": below if role != "height" else None,
        "height_law": above if role != "pressure" else None,
    }
    used = {key: law for key, law in laws.items() if law}
    dtype = (level if level and level.values.ndim else latitude).dtype

    def build() -> Values:
        values = level.values if level else xr.Variable((), 0.0)
        return Values(scope.apply(_gravity, values, latitude.values, result=dtype, role=role, model=model, **laws))

    settings = {"gravity_model": model.name} | {key: law.name for key, law in used.items()}
    references = (model.citation, *(law.citation for law in used.values()))
    return Recipe("gravity", present(level, latitude), settings, references, build)


def _gravity(level: Any, latitude: Any, role: str, model: GravityModel, law: Any, height_law: Any) -> Any:
    if law is None:
        return gravity_above(latitude, level, model=model, law=height_law)
    below = gravity_below(level, latitude, is_pressure=role == "pressure", model=model, law=law)
    if height_law is None or not (level < 0).any():
        return below
    return np.where(level < 0, gravity_above(latitude, -level, model=model, law=height_law), below)
