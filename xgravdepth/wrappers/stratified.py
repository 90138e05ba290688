"""Dynamic height through a dataset's own water."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from xgravdepth.cf.casts import Casts
from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.kernel import dynamic
from xgravdepth.kernel.seawater import absolute_salinity, conservative_temperature
from xgravdepth.wrappers.recipe import Values
from xgravdepth.wrappers.seawater import Seawater


@dataclass(frozen=True, eq=False)
class WaterColumn:
    water: Seawater
    casts: Casts
    max_start: float
    reference: float = 0.0
    trusted: xr.Variable | None = None
    """The source with NaN where it is flagged as bad, if it has flags."""

    @property
    def inputs(self) -> tuple[Input, ...]:
        return self.water.inputs

    def settings(self, source: Input) -> dict[str, str]:
        return {
            "vertical_dimension": str(self.casts.dim),
            "max_start_pressure": f"{self.max_start} dbar",
            "integration": "PCHIP between samples" if source.bounds is None else "uniform layers",
        }

    def dynamic_height(self, scope: Scope, pressure: Values, source: Input) -> Values:
        """Ψ at the samples, and at the edges of their cells if they are layers."""
        p, dim = pressure.centres, self.casts.dim
        SA, CT = self.water.salinity.values, self.water.temperature.values
        if self.water.kinds["salinity_kind"] != "absolute":
            SA = scope.apply(absolute_salinity, SA, p, *self.water.position)
        if (kind := self.water.kinds["temperature_kind"]) != "conservative":
            CT = scope.apply(conservative_temperature, SA, CT, p, kind=kind)
        if self.trusted is not None:
            CT = CT.where(self.trusted.notnull())
        SA, CT = (v if dim in v.dims else v.set_dims({**v.sizes, dim: p.sizes[dim]}) for v in (SA, CT))

        edges = []
        if pressure.bounds is not None and source.bounds is not None:
            edges = [pressure.bounds.isel({source.bounds.dims[-1]: side}) for side in (0, 1)]
        owners = [] if self.casts.owners is None else [self.casts.owners]
        limits: dict[str, Any] = {"reference": self.reference, "max_start": self.max_start}

        def at(level: xr.Variable | None) -> Any:
            if level is None:
                return None
            return scope.apply(_integrate, SA, CT, level, *edges, *owners, along=dim, divided=bool(owners), **limits)

        return Values(*map(at, pressure))


def _integrate(*arrays: Any, divided: bool, reference: float, max_start: float) -> Any:
    water, cast = (arrays[:-1], arrays[-1]) if divided else (arrays, None)
    return dynamic.dynamic_height(*water, reference=reference, max_start=max_start, cast=cast)
