"""Runs the checks that a set of findings calls for: at once where that computes nothing, and else inside the graph."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.cf.groups import joint_sizes
from xgravdepth.cf.metadata import Name
from xgravdepth.checks import doubts, impossible, losses
from xgravdepth.checks.sampling import SAMPLE, Check
from xgravdepth.detect.detected import DetectedInput, Findings, Trait
from xgravdepth.detect.expressions import Expression, masked
from xgravdepth.errors import GravDepthError, listed
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers import moves
from xgravdepth.wrappers.engine import opened
from xgravdepth.wrappers.inputs import Inputs


class Tally(NamedTuple):
    converted: int
    unconverted: int
    """Values that the inputs have and the result has not."""
    notices: list[str]


class Review:
    def __init__(
        self, found: Findings, inputs: Inputs, may_be_all_outside: bool = False, in_cells: bool = False
    ) -> None:
        self.found, self.inputs, self.engine = found, inputs, inputs.engine
        self.may_be_all_outside, self.in_cells = may_be_all_outside, in_cells

    def _plain(self, expression: Expression | None, default: float = 0.0) -> xr.Variable:
        return xr.Variable((), default) if expression is None else self.inputs.read(expression, screened=False)

    def _degrees(self, default: float) -> xr.Variable:
        return self._plain(self.found.latitude.values if self.found.latitude else None, default)

    @cached_property
    def _checks(self) -> list[Check]:
        found = self.found
        for finding in found.inputs:  # Which notes the ragged arrays that they go through.
            self._plain(finding.values)
        if found.casts:
            self.inputs.division(found.casts)
        checks = [*self._of_the_levels(found.source), *self._of_the_water()] if found.source else []
        checks += self._of_the_position(found.latitude) if found.latitude and found.latitude.variables else []
        return checks + [
            Check(partial(impossible.of_a_grid, name), tuple(map(self._plain, pair)), True)
            for name, *pair in found.twins
        ]

    def doubts(self) -> list[str]:
        """Of every check that can run without computing the user's lazy data. An impossible value is an error."""
        verdicts = [check.verdict(self.engine) for check in self._checks if self.engine.is_on_disk or not check.is_lazy]
        if any(verdict.chunks is not None for verdict in verdicts):
            verdicts = list(xr.Dataset(dict(enumerate(verdicts))).compute().variables.values())
        return [*(doubt for verdict in verdicts for doubt in opened(verdict, list)), *self._stand_ins()]

    def require_possible(self) -> None:
        """Only the checks that can fail, on data in memory."""
        for check in (check for check in self._checks if check.is_fatal and not check.is_lazy):
            check.verdict(self.engine)

    def guarded(self, result: xr.Variable) -> xr.Variable:
        """A lazy result whose chunks wait for the checks that can fail, which read a few chunks."""
        if self.engine.is_on_disk or result.chunks is None or not self._guards:
            return result
        return self.engine.apply(_after, result, *self._guards, result=result.dtype).transpose(*result.dims)

    @cached_property
    def _guards(self) -> list[xr.Variable]:
        checks = [check for check in self._checks if check.is_fatal and check.is_lazy]
        if self.found.source and not self.may_be_all_outside:
            evidence = self._evidence()
            is_all = math.prod(joint_sizes(evidence).values()) <= SAMPLE
            evidence = evidence if is_all else (*evidence[:2], *[self._plain(None)] * 3)
            checks.append(Check(partial(losses.of_nothing, self.found, is_all), evidence, True))
        verdicts = [check.verdict(self.engine) for check in checks]
        return [verdict for verdict in verdicts if verdict.chunks is not None]

    def _of_the_levels(self, source: DetectedInput) -> Iterator[Check]:
        found, level = self.found, self._plain(source.values)
        if source.role == "pressure":
            yield Check(partial(doubts.of_a_pressure, source), (level,))
        elif "positive" in source.settings and not source.traits & (Trait.FORMULA | Trait.MAY_BE_ABOVE_SURFACE):
            yield Check(partial(impossible.of_the_sign, source), (level,), True)
        is_axis = Trait.UNITS_FROM_CONVENTION in source.traits or Trait.AXIS | Trait.UNITS_GIVEN in source.traits
        if is_axis and len(source.dims) == 1 and source.role == "depth":
            yield Check(partial(impossible.of_an_axis_without_units, source), (self._plain(source.raw),), True)
        if source.level_term and (term := self._plain(source.level_term)).ndim:
            yield Check(partial(impossible.of_a_formula, source), (term,), True, term.dims[0])
        if source.layers:
            layers, dim = map(self._plain, source.layers), source.settings["vertical_dimension"]
            yield Check(partial(doubts.of_the_layers, source), (level, *layers), whole=dim)
        if source.edge_name and Trait.FORMULA not in source.traits:
            yield Check(partial(doubts.of_the_edges, source), (level, *map(self._plain, source.edges)))
        for true, dry in found.true_levels:
            values, is_wet = self._plain(true.values), self.inputs.read(masked(true.values, dry)).notnull()
            yield Check(
                partial(impossible.of_reference_levels, source, true), (level, values, is_wet), True, source.dims[0]
            )
        if found.other and found.other_serves != "as nominal":
            yield from self._against_the_other(source, found.other)
        for link in (link for link in self.inputs.links if link.contiguous and link.samples in level.dims):
            counts, size = self.inputs.stored(link.key), level.sizes[link.samples]
            if counts.chunks is not None or counts.sum() < size:
                owners = moves.owners(self.engine, self.inputs.stored, link)
                yield Check(partial(impossible.of_spare_samples, link, size), (level, owners), True)
        casts = found.casts
        if (
            casts
            and casts.dim in level.dims
            and not (casts.turns or casts.other_direction_mask or Trait.FORMULA in source.traits)
        ):
            columns = [level, *([division.owners] if (division := self.inputs.division(casts)) else [])]
            first = (
                min(3 * SAMPLE, *(v.chunksizes.get(casts.dim, [v.sizes[casts.dim]])[0] for v in columns[-1:]))
                if division
                else None
            )
            yield Check(
                partial(doubts.of_the_legs, source),
                tuple(v.isel({casts.dim: slice(first)}) for v in columns),
                whole=casts.dim,
            )

    def _against_the_other(self, source: DetectedInput, other: DetectedInput) -> Iterator[Check]:
        pressure, depth = (source, other) if source.role == "pressure" else (other, source)
        degrees = self._degrees(45.0)
        pair = self._plain(pressure.values), self._plain(depth.values)
        judge = partial(doubts.of_the_other, pressure, depth, other.name)
        yield Check(judge, (*pair, degrees), Trait.ABSOLUTE_BY_CONVENTION in pressure.traits)
        if Trait.EARLIER_RESULT in source.traits and self.found.cargo and self.found.cargo.interpolated:
            yield Check(
                partial(doubts.of_our_own, source, other), (self._plain(source.values), self._plain(other.values))
            )

    def _of_the_position(self, latitude: DetectedInput) -> list[Check]:
        degrees = self._plain(latitude.values)
        if degrees.size < 2:
            return []
        # A few chunks of a large grid may be all land, where a model writes 0.
        is_seen_whole = degrees.chunks is None or degrees.size <= SAMPLE
        if Trait.ON_GRID in latitude.traits and Trait.USER_CHOSEN not in latitude.traits and is_seen_whole:
            return [Check(partial(impossible.of_a_map, latitude), (degrees,), True)]
        east = self._plain(self.found.fixes, np.nan)
        return [Check(partial(doubts.of_a_position, latitude), (degrees, east))]

    def _of_the_water(self) -> Iterator[Check]:
        found, read = self.found, self.inputs.read
        for part in (
            part for part in (*found.water, found.salinity, found.temperature) if part and part.variables and part.dims
        ):
            values = masked(part.values, found.land if part is not found.temperature else ())
            yield Check(partial(doubts.of_the_water, part), (read(values), self._plain(part.raw or part.values)))
        for part in (
            part for part in (found.source, found.salinity, found.temperature) if part and "flags" in part.settings
        ):
            if not part.settings.get("mask"):
                yield Check(partial(doubts.of_the_flags, part), (read(part.values), self._plain(part.values)))

    def _stand_ins(self) -> Iterator[str]:
        for tied_candidates in (finding.tied_candidates for finding in self.found.inputs if finding.tied_candidates):
            place = self.inputs.winner(tied_candidates)
            if place.chunks is None and tied_candidates.ranks[won := opened(place, int)]:
                yield f"`{tied_candidates.names[0]}` is empty or sparse, so `{tied_candidates.names[won]}` is the {tied_candidates.role}."

    def _evidence(self) -> tuple[xr.Variable, ...]:
        """What `losses.causes` looks at."""
        found, source = self.found, self.found.level
        water = (
            self.inputs.read(part.values) if part else self._plain(None) for part in (found.salinity, found.temperature)
        )
        return (
            self._plain(source.raw or source.values),
            self._plain(source.values),
            self._degrees(0.0),
            *water,
        )

    def _cause(self) -> str:
        if self.found.source is None:
            return ""
        return next(
            iter(opened(Check(partial(losses.causes, self.found), self._evidence()).verdict(self.engine), list)), ""
        )

    def counts(self, result: xr.Variable) -> list[Array]:
        """Over all values. For lazy data they are lazy, to be computed in one pass with the result."""
        found, source = self.found, self.found.source
        needed = [self.inputs.read(part.values) for part in (found.salinity, found.temperature) if part]
        if source:
            is_screened = bool(needed) and not found.casts and "flags" in source.settings
            needed.append(self.inputs.read(source.values) if is_screened else self._plain(source.raw or source.values))
        needed = [variable for variable in needed if set(variable.dims) <= set(result.dims)]
        return [self.engine.collect(losses.count_missing, result, *needed).data, *self._sentinel_counts()]

    def tally(self, counts: list[Array], may_be_empty: bool = False) -> Tally:
        """If `may_be_empty`, a result that is empty because the file has no data draws only a warning."""
        converted, unconverted = map(int, np.sum(opened(counts[0], list), axis=0))
        found, notices = self.found, self._sentinels(counts[1:])
        cause = self._cause() if unconverted > converted or not converted else ""
        is_loss = unconverted > converted or (unconverted and found.source and Trait.FORMULA in found.source.traits)
        if is_loss and not cause and found.casts:
            cause = "a cast must start near the surface (see `max_start_pressure=`), and have water down to each sample"
        if not converted and found.source and (cause or unconverted):
            raise losses.nothing(found, cause or "no sample has all that it needs, in range")
        if not converted and found.source:
            flagged = ", or flagged as bad or land (see `keep_flagged=True` and `mask=`)" * bool(found.temperature)
            other = found.other if found.temperature and not found.casts else None
            option = f'`{other.role}="{other.variables[0]}"`' if other and other.variables else f"`{found.level.role}=`"
            water = [part.name for part in (found.salinity, found.temperature) if part and part.variables]
            what = f"it or {listed(water)} are" if water else "its inputs are"
            error = losses.nothing(found, f"{what} all missing{flagged}. Choose another source with {option}")
            if not may_be_empty:
                raise error
            notices.append(str(error))
        elif cause:
            notices.append(f"Only {converted} of {converted + unconverted} values could be converted: {cause}.")
        return Tally(converted, unconverted, notices)

    def counts_on_levels(self, results: Mapping[Name, xr.Variable]) -> list[Array]:
        return [
            *(self.engine.collect(losses.has_values, result).data for result in results.values()),
            *self._sentinel_counts(),
        ]

    def tally_on_levels(self, names: list[Name], counts: list[Array], may_be_empty: bool = False) -> list[str]:
        emptied = [name for name, count in zip(names, counts, strict=False) if not any(opened(count, list))]
        notices, cause = self._sentinels(counts[len(names) :]), self._cause()
        ends = " and `max_gap=`, or hold the ends of each cast with `extend=`" * (not self.in_cells)
        remedy = f"Nothing is extrapolated: check `levels=`{ends}."
        if names and cause and (emptied == names or (cause.endswith(losses.NO_FIX) and not self.found.other_serves)):
            raise losses.nothing(self.found, cause)
        if names and emptied == names and not may_be_empty:
            raise GravDepthError(f"No variable has a value on these levels. {remedy}")
        if cause and not self.found.other_serves and "fill_latitude" not in cause:
            notices.append(f"Most samples are lost: {cause}.")
        return notices + [f"Left with no value on these levels: {listed(emptied)}. {remedy}"] * bool(emptied)

    def _sentinel_counts(self) -> list[Array]:
        source = self.found.source
        return (
            [self.engine.collect(losses.count_sentinels, self._plain(source.raw)).data] if source and source.raw else []
        )

    def _sentinels(self, counts: list[Array]) -> list[str]:
        totals = zip(losses.SENTINELS, np.sum(opened(counts[0], list), axis=0), strict=True) if counts else ()
        return [
            f"`{self.found.level.name}` is exactly {mark:g} in {same} samples. "
            f"If that means missing, pass `missing_values=[{mark:g}]`."
            for mark, (same, near) in totals
            if same > max(1, near)
        ]


def _after(block: Array, *verdicts: Array) -> Array:
    return block
