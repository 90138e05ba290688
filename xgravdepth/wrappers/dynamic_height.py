"""The dynamic height anomaly of casts."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Casts
from xgravdepth.detect.plans.seawater import SeawaterPlan
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns import dynamic
from xgravdepth.kernel.methods import METHODS
from xgravdepth.kernel.teos10.water import teos10_water
from xgravdepth.wrappers.calculation import Calculation, CellValues
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.seawater import WaterKinds, water_kinds, with_salinity_provenance


def integration_settings(source: DetectedInput, casts: Casts, max_start: float) -> dict[str, str]:
    """Return the provenance of an integration down the water column."""
    return {
        "vertical_dimension": str(casts.dim),
        "max_start_pressure": f"{max_start} dbar",
        "integration": "uniform layers" if source.edges else "PCHIP between samples",
    }


def dynamic_height_calculation(plan: SeawaterPlan, casts: Casts, reference: float, max_start: float) -> Calculation:
    """Return the calculation of the dynamic height anomaly.

    Parameters
    ----------
    plan
        The pressure, with its cell edges if the water is in uniform layers, and the water.
    casts
        The dimension along which the casts run.
    reference
        The pressure in dbar at which the anomaly is 0.
    max_start
        The deepest pressure in dbar at which a cast may start, and still be taken as mixed up to the surface.
    """
    source, water = plan.source, plan.seawater
    formula = partial(_dynamic_height, reference=reference, max_start=max_start, **water_kinds(water))

    def compute(reader: InputReader) -> CellValues:
        expressions = water.salinity.values, water.temperature.values, source.values, *source.edges
        return CellValues(reader.applier.apply(formula, *map(reader.read, expressions), core_dim=casts.dim))

    settings = integration_settings(source, casts, max_start) | {"reference_pressure": f"{reference} dbar"}
    recorded = replace(plan, seawater=with_salinity_provenance(water, plan.latitude))
    return Calculation("dynamic_height", recorded, settings, (METHODS["stratified"].citation,), compute)


def _dynamic_height(
    S: Array, T: Array, p: Array, *edges: Array, reference: float, max_start: float, **kinds: Unpack[WaterKinds]
) -> Array:
    """Convert the water to Absolute Salinity and Conservative Temperature if need be, and integrate it."""
    if set(kinds.values()) != {"absolute", "conservative"}:
        broadcast = np.broadcast_arrays(S, T, p)
        flat = [np.array(values, float).ravel() for values in broadcast]
        converted = teos10_water(np.empty_like(flat[0]), np.empty_like(flat[0]), *flat, compiled=False, **kinds)
        S, T = (values.reshape(broadcast[0].shape) for values in converted)
    return dynamic.dynamic_height(S, T, p, *edges, reference=reference, max_start=max_start)
