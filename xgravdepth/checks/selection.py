"""Chooses the checks that a plan calls for, and the values that each looks at."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.checks import impossible, sampling, suspicious
from xgravdepth.checks.sampling import ValueCheck, is_sampled_whole
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Expression, masked
from xgravdepth.detect.plans.base import Plan, casts_of, seawater_of
from xgravdepth.detect.plans.regridding import Fallback, RegridPlan
from xgravdepth.wrappers.chunking import NeedsDaskError
from xgravdepth.wrappers.elementwise import Operand, is_chunked, isel
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.reindexing import instance_of_each_sample


def checks_for(plan: Plan, reader: InputReader) -> list[ValueCheck]:
    """Return all the checks of a plan, in the order in which their warnings are given."""
    # Reading the inputs first tells the reader which ragged arrays they go through.
    for detected in plan.inputs:
        reader.read(detected.values, masked=False)
    if casts := casts_of(plan):
        reader.cast_index(casts)
    checks: list[ValueCheck] = []
    for select in (*_CHECKS_OF_SOURCE, *_OTHER_CHECKS) if plan.source in plan.inputs else _OTHER_CHECKS:
        with suppress(NeedsDaskError):  # A variable that is no input never stands in the way of a result.
            checks += select(plan, reader)
    return checks


def unmasked(reader: InputReader, expression: Expression | None, default: float = 0.0) -> Operand:
    """Return the values of an expression, with those that are flagged or land, or a default if there is none."""
    return xr.Variable((), default) if expression is None else reader.read(expression, masked=False)


def latitude_or(plan: Plan, reader: InputReader, default: float) -> Operand:
    """Return the plan's latitude, or a default if it has none."""
    return unmasked(reader, plan.latitude.values if plan.latitude else None, default)


def _of_levels(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is a pressure free of the atmosphere? Is a depth below the surface, and is it a length at all?"""
    source, levels = plan.source, unmasked(reader, plan.source.values)
    if source.role == "pressure":
        yield ValueCheck(partial(suspicious.check_atmosphere, source), (levels,))
        return
    if not source.traits & (Trait.FORMULA | Trait.MAY_BE_ABOVE_SURFACE):
        yield ValueCheck(partial(impossible.check_sign, source), (levels,), is_fatal=True)
    lacks_units = Trait.UNITS_FROM_CONVENTION in source.traits or Trait.AXIS | Trait.UNITS_GIVEN in source.traits
    if lacks_units and len(source.dims) == 1 and source.role == "depth":
        labels = unmasked(reader, source.raw)
        yield ValueCheck(partial(impossible.check_axis_is_a_length, source), (labels,), is_fatal=True)


def _of_model_levels(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Are the terms of a formula, the thicknesses of layers and the bounds of cells what they should be?"""
    source, read = plan.source, partial(unmasked, reader)
    levels = read(source.values)
    if source.level_term and (term := read(source.level_term)).ndim:
        yield ValueCheck(
            partial(impossible.check_parametric_levels, source), (term,), is_fatal=True, core_dim=term.dims[0]
        )
    if source.is_layer_sum:
        operands, dim = (levels, *map(read, source.layers)), source.layer_dim
        yield ValueCheck(partial(suspicious.check_missing_layers, source), operands, core_dim=dim)
    if source.edge_name and Trait.FORMULA not in source.traits:
        yield ValueCheck(partial(suspicious.check_bounds, source), (levels, *map(read, source.edges)))
    for cells, land in plan.cross_checks.cell_depths:
        is_wet = reader.applier.elementwise(_is_present, reader.read(masked(cells.values, land)), dtype=bool)
        check = partial(impossible.check_reference_levels, source, cells)
        yield ValueCheck(check, (levels, read(cells.values), is_wet), is_fatal=True, core_dim=source.dims[0])


def _is_present(values: np.ndarray) -> np.ndarray:
    return ~np.isnan(values)


def _against_counterpart(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Does the source agree with the dataset's own depth or pressure?"""
    source, other = plan.source, plan.cross_checks.counterpart
    if isinstance(plan, RegridPlan):
        if plan.fallback is Fallback.WHERE_UNMEASURED:
            return
        other = plan.fallback_levels or other
    if other is None:
        return
    read = partial(unmasked, reader)
    pressure, depth = (source, other) if source.role == "pressure" else (other, source)
    yield ValueCheck(
        partial(suspicious.check_pressure_against_depth, pressure, depth, other.name),
        (read(pressure.values), read(depth.values), latitude_or(plan, reader, 45.0)),
        is_fatal=Trait.ABSOLUTE_BY_CONVENTION in pressure.traits,
    )
    if isinstance(plan, RegridPlan) and plan.variables.interpolated and Trait.EARLIER_RESULT in source.traits:
        yield ValueCheck(
            partial(suspicious.check_stale_result, source, other), (read(source.values), read(other.values))
        )


def _of_ragged_counts(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Do the counts of a contiguous ragged array leave samples that hold data without an instance?"""
    levels = unmasked(reader, plan.source.values)
    for link in reader.ragged_links:
        if not (link.contiguous and link.samples in levels.dims):
            continue
        counts, size = reader.decoded(link.key), levels.sizes[link.samples]
        if is_chunked(counts) or reader.applier.apply(np.asarray, counts, eagerly=True).sum() < size:
            instances = instance_of_each_sample(reader.applier, reader.decoded, link)
            yield ValueCheck(partial(impossible.check_ragged_counts, link, size), (levels, instances), is_fatal=True)


def _of_casts(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is each cast one pass through the water?"""
    source, casts = plan.source, casts_of(plan)
    if casts is None or casts.turns or casts.other_direction_mask or Trait.FORMULA in source.traits:
        return
    operands = [unmasked(reader, source.values)]
    if casts.dim not in operands[0].dims:
        return
    if index := reader.cast_index(casts):
        # The first casts of a table show what kind they all are. Only within a chunk do their ids differ.
        first_chunk = index.cast_ids.chunksizes.get(casts.dim, index.cast_ids.shape)[0]
        operands = isel([*operands, index.cast_ids], {casts.dim: slice(min(3 * sampling.SAMPLE, first_chunk))})
    yield ValueCheck(partial(suspicious.check_cast_shape, source), tuple(operands), core_dim=casts.dim)


def _of_water(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Do the salinity and temperature have zeros that no mask explains, or flags that leave little of an input?"""
    water = seawater_of(plan)
    with_land: list[tuple[DetectedInput, tuple[Expression, ...]]] = []
    if water:
        with_land = [(water.salinity, water.land), (water.temperature, ())]
    elif isinstance(plan, RegridPlan):
        with_land = [(part, plan.land) for part in plan.land_indicators]
    for part, land in with_land:
        if part.variables and part.dims:
            operands = reader.read(masked(part.values, land)), unmasked(reader, part.raw or part.values)
            yield ValueCheck(partial(suspicious.check_salinity_or_temperature, part), operands)
    for part in (plan.source, water.salinity, water.temperature) if water else (plan.source,):
        # Land would count as flagged, so an input with a mask is not checked.
        if Trait.QC_FLAGGED in part.traits and Trait.LAND_MASKED not in part.traits:
            operands = reader.read(part.values), unmasked(reader, part.values)
            yield ValueCheck(partial(suspicious.check_flagged_fraction, part), operands)


def _of_position(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is a latitude of 0 a placeholder?"""
    latitude = plan.latitude
    if latitude is None or not latitude.variables:
        return
    degrees = unmasked(reader, latitude.values)
    if degrees.size < 2:
        return
    # A few chunks of a large grid may be all land, where a model writes 0.
    is_seen_everywhere = not is_chunked(degrees) or is_sampled_whole(reader.chunking, degrees)
    if Trait.ON_GRID in latitude.traits and Trait.USER_CHOSEN not in latitude.traits and is_seen_everywhere:
        yield ValueCheck(partial(impossible.check_grid_latitude, latitude), (degrees,), is_fatal=True)
    else:
        longitude = unmasked(reader, plan.cross_checks.track_longitude, np.nan)
        yield ValueCheck(partial(suspicious.check_placeholder_position, latitude), (degrees, longitude))


def _of_grid_files(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Does a grid file belong to these data?"""
    for name, in_data, in_grid in plan.cross_checks.shared_grid_variables:
        operands = unmasked(reader, in_data), unmasked(reader, in_grid)
        yield ValueCheck(partial(impossible.check_grid_matches_data, name), operands, is_fatal=True)


_CHECKS_OF_SOURCE = (_of_levels, _of_model_levels, _against_counterpart, _of_ragged_counts, _of_casts, _of_water)
_OTHER_CHECKS = (_of_position, _of_grid_files)
