"""Runs the checks of a plan: at once where that computes no lazy data of the user's, and else inside the graph."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.cf.metadata import Name
from xgravdepth.checks import losses
from xgravdepth.checks.confirmation import decide
from xgravdepth.checks.exclusions import Exclusion, find_exclusions, totals
from xgravdepth.checks.losses import Loss, LossKind
from xgravdepth.checks.operands import latitude_or, unmasked
from xgravdepth.checks.sampling import ValueCheck, is_sampled_whole
from xgravdepth.checks.selection import CONFIRMATIONS, checks_for
from xgravdepth.detect.choices import Choice, Evidence
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.plans.base import Plan, casts_of, seawater_of
from xgravdepth.detect.plans.conversion import ConversionPlan
from xgravdepth.detect.plans.gravity import GravityPlan
from xgravdepth.detect.plans.regridding import RegridPlan
from xgravdepth.errors import GravDepthError, count_of, format_names
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.chunking import NeedsDaskError
from xgravdepth.wrappers.elementwise import Operand, is_chunked
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.summaries import content_of, summary_array


class Tally(NamedTuple):
    """How many values a result has, how many it lacks although its inputs have them, and what to say of that."""

    converted: int
    unconverted: int
    warnings: list[str]


class Validator:
    """Checks the values of one request against its plan.

    There are two stages. `check_inputs` looks at a sample of the inputs. Then the result is counted in full:
    `count_result` and `tally` for a new variable, or `count_regridded` and `tally_regridded`. The counts are lazy
    if the result is, so that the command can compute them in one pass with it. They include the samples that
    are left out, so the messages of a tally are notes as well as warnings.

    Parameters
    ----------
    plan, reader
        The detected inputs, and what reads them.
    may_be_all_outside
        A result without any value is no error, as it is not for the array functions.
    in_cells
        The regridding is onto cells, where nothing can be bridged or extended.

    Attributes
    ----------
    choices
        The choices of all inputs. After `check_inputs`, those that the values bear out are marked as confirmed.
    """

    def __init__(
        self, plan: Plan, reader: InputReader, may_be_all_outside: bool = False, in_cells: bool = False
    ) -> None:
        self._plan, self._reader, self._chunking = plan, reader, reader.chunking
        self._may_be_all_outside, self._in_cells = may_be_all_outside, in_cells
        self._has_source = plan.source in plan.inputs
        self._water = seawater_of(plan)
        self._exclusions: list[Exclusion] = []
        self._choices_of_inputs = [(detected, choice) for detected in plan.inputs for choice in detected.choices]
        if (casts := casts_of(plan)) and casts.choice:
            self._choices_of_inputs.append((plan.source, casts.choice))
        self.choices = [choice for _, choice in self._choices_of_inputs]

    @cached_property
    def _checks(self) -> list[ValueCheck]:
        return checks_for(self._plan, self._reader)

    def check_inputs(self) -> list[str]:
        """Run every check that computes no lazy data of the user's, and return the warnings.

        Raises
        ------
        GravDepthError
            If the values cannot be what the plan takes them for.
        """
        choices = self._choices_of_inputs
        confirmations = [self._confirmation(detected, choice) for detected, choice in choices]
        outcomes = self._run([*confirmations, *self._checks])
        decisions = [
            decide(choice, math.prod(detected.sizes.values()), outcome)
            for (detected, choice), outcome in zip(choices, outcomes, strict=False)
        ]
        self.choices = [decision.choice for decision in decisions]
        of_choices = [warning for decision in decisions for warning in decision.warnings]
        of_values = [warning for outcome in outcomes[len(choices) :] for warning in outcome or ()]
        return [*of_choices, *of_values, *self._replaced_candidates()]

    def _confirmation(self, detected: DetectedInput, choice: Choice) -> ValueCheck | None:
        """Return the check that asks the values about an assumed choice, if they can settle it."""
        if choice.evidence is Evidence.ASSUMED and choice.value_test:
            with suppress(NeedsDaskError):
                return CONFIRMATIONS[choice.subject](self._plan, detected, self._reader)
        return None

    def _run(self, checks: list[ValueCheck | None]) -> list[list[str] | None]:
        """Return what each check yields, or None where it would compute the user's lazy data."""
        outcomes: dict[int, list[Any]] = {}
        of_file: dict[int, xr.Variable] = {}
        for position, check in enumerate(checks):
            if check is None:
                continue
            if not check.is_lazy:
                outcomes[position] = check.run_in_memory(self._chunking)
            elif self._chunking.is_on_disk:
                of_file[position] = check.run(self._chunking)
        if of_file:  # Together, so that each block of the file is read once.
            computed = xr.Dataset(of_file).compute().variables
            outcomes |= {position: content_of(computed[position], list) for position in of_file}
        return [outcomes.get(position) for position in range(len(checks))]

    def require_possible(self) -> None:
        """Run only the checks that can fail, and only on data in memory."""
        for check in self._checks:
            if check.is_fatal and not check.is_lazy:
                check.run_in_memory(self._chunking)

    def add_checks_to_graph(self) -> None:
        """Make every lazy result that is computed from now on wait for the checks that can fail.

        Those read at most three chunks of each input. They are left out for other chunked arrays than Dask's.
        """
        chunking = self._chunking
        if chunking.is_on_disk or not chunking.has_chunked_data or chunking.array_type != "dask":
            return
        checks = [check for check in self._checks if check.is_fatal and check.is_lazy]
        if self._has_source and not self._may_be_all_outside:
            checks += self._checks_that_anything_converts()
        outcomes = [check.run(chunking) for check in checks]
        self._reader.applier.prerequisites = [outcome for outcome in outcomes if is_chunked(outcome)]

    def _checks_that_anything_converts(self) -> list[ValueCheck]:
        raw, levels, latitude, salinity, temperature = self._loss_operands()
        zero = xr.Variable((), 0.0)
        is_whole = is_sampled_whole(self._chunking, raw, levels, latitude, salinity, temperature)
        others = (latitude, salinity, temperature) if is_whole else (zero, zero, zero)
        function = partial(losses.check_anything_converts, self._plan, is_whole)
        checks = [ValueCheck(function, (raw, levels, *others), is_fatal=True)]
        needs_latitude = isinstance(self._plan, ConversionPlan | GravityPlan) and self._plan.latitude
        if needs_latitude and not is_whole and is_sampled_whole(self._chunking, latitude):
            checks.append(ValueCheck(partial(losses.check_any_latitude, self._plan), (latitude,), is_fatal=True))
        return checks

    def _replaced_candidates(self) -> Iterator[str]:
        """Warn where the values passed over the candidate that the metadata preferred."""
        for detected in self._plan.inputs:
            tied = detected.tied_candidates
            if tied is None or is_chunked(self._reader.selection(tied)):
                continue
            position = content_of(self._reader.selection(tied), int)
            if tied.ranks[position]:
                samples = count_of(math.prod(detected.sizes.values()), "sample")
                yield (
                    f"`{tied.names[0]}` is empty or sparse, so `{tied.names[position]}` is the {tied.role} of all "
                    f"{samples}. Choose one with `{tied.role}=`."
                )

    def count_result(self, result: xr.Variable) -> list[Array]:
        """Return the counts over all values of a new variable that `tally` takes."""
        may_have_gaps = is_chunked(result) or losses.has_gaps(result.data)
        if may_have_gaps:
            missing = summary_array(self._chunking, losses.count_missing, result, *self._inputs_of(result))
        else:
            missing = summary_array(self._chunking, losses.count_complete, result)
        # A sample that is left out leaves a gap, except that a cast is integrated across it.
        if may_have_gaps or casts_of(self._plan):
            self._exclusions = find_exclusions(self._plan, self._reader, result if may_have_gaps else None)
        return [missing, *self._count_inputs()]

    def _inputs_of(self, result: xr.Variable) -> list[Operand]:
        """Return the inputs that a sample must have for its missing result to count as not converted."""
        source, reader, water = self._plan.source, self._reader, self._water
        needed = [reader.read(water.salinity.values), reader.read(water.temperature.values)] if water else []
        if water and not casts_of(self._plan) and Trait.QC_FLAGGED in source.traits:
            needed.append(reader.read(source.values))  # Density leaves out a flagged level on purpose.
        elif self._has_source:
            needed.append(unmasked(reader, source.raw or source.values))
        return [operand for operand in needed if set(operand.dims) <= set(result.dims)]

    def tally(self, counts: list[Array], may_be_empty: bool = False) -> Tally:
        """Evaluate the computed counts of a new variable.

        Raises
        ------
        GravDepthError
            If nothing was converted. With `may_be_empty`, that is only a warning if the file itself has no data.
        """
        converted, unconverted = map(int, np.sum(content_of(counts[0], list), axis=0))
        of_exclusions = counts[1 : 1 + len(self._exclusions)]
        warnings = self._sentinel_warnings(counts[1 + len(self._exclusions) :])
        if not self._has_source:
            return Tally(converted, unconverted, warnings)
        cause = self._cause_of_loss(converted, max(unconverted - self._explained_gaps(of_exclusions), 0))
        if converted and cause:
            warnings.append(f"Only {converted} of {converted + unconverted} values could be converted: {cause}.")
        elif converted:
            warnings += self._exclusion_messages(of_exclusions)
        elif cause or unconverted:
            raise losses.nothing_converted(self._plan, cause or "no sample has all that it needs, in range")
        elif may_be_empty:
            warnings.append(str(self._all_inputs_missing()))
        else:
            raise self._all_inputs_missing()
        return Tally(converted, unconverted, warnings)

    def _cause_of_loss(self, converted: int, unconverted: int) -> str:
        is_mostly_lost = unconverted > converted
        if (is_mostly_lost or not converted) and (loss := self._first_loss):
            return loss.explanation
        # A model's columns have no gaps, so there any loss is worth a word.
        is_loss = is_mostly_lost or (unconverted and Trait.FORMULA in self._plan.source.traits)
        if is_loss and casts_of(self._plan):
            return "a cast must start near the surface (see `max_start_pressure=`), and have water down to each sample"
        return ""

    def _all_inputs_missing(self) -> GravDepthError:
        plan, water = self._plan, self._water
        problem, option = "its inputs are all missing", f"`{plan.source.role}=`"
        if water:
            if names := [part.name for part in (water.salinity, water.temperature) if part.variables]:
                problem = f"it or {format_names(names)} are all missing"
            problem += ", or flagged as bad or land (see `keep_flagged=True` and `mask=`)"
            other = plan.cross_checks.counterpart
            if other and other.variables and not casts_of(plan):
                option = f'`{other.role}="{other.variables[0]}"`'
        return losses.nothing_converted(plan, f"{problem}. Choose another source with {option}")

    def count_regridded(self, results: Mapping[Name, xr.Variable]) -> list[Array]:
        """Return the counts over all values of regridded variables that `tally_regridded` takes."""
        if self._chunking.is_on_disk:
            _ = self._first_loss  # Take its sample while the chunks that the checks have read are still decompressed.
        has_values = [summary_array(self._chunking, losses.has_values, result) for result in results.values()]
        self._exclusions = find_exclusions(self._plan, self._reader)
        return [*has_values, *self._count_inputs()]

    def tally_regridded(
        self, originals: Mapping[Name, Operand], counts: list[Array], may_be_empty: bool = False
    ) -> list[str]:
        """Evaluate the computed counts of regridded variables, and return the warnings.

        `originals` has each variable's values on the old levels. They are read only if its result is empty.

        Raises
        ------
        GravDepthError
            If no variable has a value left. With `may_be_empty`, that is only a warning if the inputs are sound.
        """
        names = list(originals)
        empty = [name for name, count in zip(names, counts, strict=False) if not any(content_of(count, list))]
        all_empty = bool(names) and empty == names
        of_inputs = counts[len(names) :]
        warnings = [
            *self._sentinel_warnings(of_inputs[len(self._exclusions) :]),
            *self._regridding_losses(names, all_empty),
            *self._exclusion_messages(of_inputs[: len(self._exclusions)]),
        ]
        # The `_ADJUSTED` variables of a real-time Argo file are empty to begin with, which no option can change.
        emptied = [name for name in empty if self._has_data(originals[name])]
        remedy = self._remedy_for_emptied()
        if all_empty and not may_be_empty:
            if emptied:
                raise GravDepthError(f"No variable has a value on these levels. {remedy}.")
            raise GravDepthError(
                f"No variable has a value to regrid: all of {format_names(names)} is missing, or flagged as bad or "
                "land (see `keep_flagged=True` and `mask=`)."
            )
        if emptied:
            warnings.append(f"Left with no value on these levels: {format_names(emptied)}. {remedy}.")
        return warnings

    def _remedy_for_emptied(self) -> str:
        if isinstance(self._plan, RegridPlan) and (variable := self._plan.level_variable):
            return f"Nothing is extrapolated: check that `levels=` lie within the range of `{variable.name}`"
        if self._in_cells:
            return "Nothing is extrapolated: check `levels=`"
        return "Nothing is extrapolated: check `levels=` and `max_gap=`, or hold the ends of each cast with `extend=`"

    def _has_data(self, values: Operand) -> bool:
        return any(content_of(summary_array(self._chunking, losses.has_data, values), list))

    def _regridding_losses(self, names: list[Name], all_empty: bool) -> list[str]:
        plan, loss = self._plan, self._first_loss
        if loss is None:
            return []
        has_fallback = isinstance(plan, RegridPlan) and plan.fallback_levels is not None
        if all_empty or (names and loss.kind is LossKind.NO_LATITUDE and not has_fallback):
            raise losses.nothing_converted(plan, loss.explanation)
        # Within a cast, any fix serves the samples that have none. What a barometer loses is counted in full.
        if has_fallback or loss.kind in (LossKind.LATITUDE_GAPS, LossKind.NO_AIR_PRESSURE):
            return []
        return [f"Most samples are lost ({loss.share:.0%} of those examined): {loss.explanation}."]

    def _loss_operands(self) -> tuple[Operand, ...]:
        """Return the arrays that `losses.find_losses` takes, with 0 for those that the plan lacks."""
        source, reader, water = self._plan.source, self._reader, self._water
        return (
            unmasked(reader, source.raw or source.values),
            unmasked(reader, source.values),
            latitude_or(self._plan, reader, 0.0),
            reader.read(water.salinity.values) if water else xr.Variable((), 0.0),
            reader.read(water.temperature.values) if water else xr.Variable((), 0.0),
        )

    @cached_property
    def _first_loss(self) -> Loss | None:
        check = ValueCheck(partial(losses.find_losses, self._plan), self._loss_operands())
        found = content_of(check.run(self._chunking), list)
        return found[0] if found else None

    def _count_inputs(self) -> list[Array]:
        """Return the counts of each exclusion, and then those of the sentinels."""
        return [*(exclusion.counts for exclusion in self._exclusions), *self._count_sentinels()]

    def _explained_gaps(self, counts: list[Array]) -> int:
        pairs = zip(self._exclusions, counts, strict=True)
        return sum(totals(count)[0] for exclusion, count in pairs if exclusion.explains_gaps)

    def _exclusion_messages(self, counts: list[Array]) -> list[str]:
        pairs = zip(self._exclusions, counts, strict=True)
        return [message for exclusion, count in pairs for message in exclusion.messages(count)]

    def _count_sentinels(self) -> list[Array]:
        raw = self._plan.source.raw
        if raw is None:
            return []
        return [summary_array(self._chunking, losses.count_sentinels, unmasked(self._reader, raw))]

    def _sentinel_warnings(self, counts: list[Array]) -> list[str]:
        if not counts:
            return []
        totals = np.sum(content_of(counts[0], list), axis=0)
        return [
            f"`{self._plan.source.name}` is exactly {sentinel:g} in {same} samples. "
            f"If that means missing, pass `missing_values=[{sentinel:g}]`."
            for sentinel, (same, near) in zip(losses.SENTINELS, totals, strict=True)
            if same > max(1, near)
        ]
