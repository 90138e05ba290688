"""Where a model has no water."""

from collections.abc import Sequence
from contextlib import suppress

from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Constant, Derived, Expression, Stored, derived, reindexed
from xgravdepth.detect.inputs.thickness import read_thickness, thicknesses
from xgravdepth.errors import GravDepthError, listed


class Land:
    """The masks of a group. Each applies to the variables that have all its dimensions."""

    def __init__(self, context: DetectionContext, source: DetectedInput, water: Sequence[DetectedInput] = ()) -> None:
        """`water` is the salinity and the temperature, if both are known."""
        self.search = context
        self.chosen = None if context.options.mask is None else context.resolve("mask")
        headers = [self.chosen] if self.chosen else list(filter(self._is_mask, context.group.metadata.values()))
        self.masks = [(header, derived("dry", Stored(header.key), land=self._marks_land(header))) for header in headers]
        self.zeros: list[tuple[DetectedInput, Expression]] = []
        if len(water) == 2 and water[0].sizes == water[1].sizes and all(part.variables and part.dims for part in water):
            self.zeros.append((water[0], derived("all_zero", *(part.raw or part.values for part in water))))
        # A layer that has vanished holds stale values.
        if source.layers:
            self.zeros.append((source, derived("vanished", source.layers[0])))
        elif headers := [h for h in thicknesses(context) if set(source.dims) < set(h.dims)]:
            with suppress(GravDepthError):
                layers = read_thickness(context.without_source_options(), headers[0])
                self.zeros.append((layers, derived("vanished", layers.values)))

    def _is_mask(self, header: VariableMetadata) -> bool:
        is_named = self.search.vocabulary.lookup("mask", header).naming or header.standard_name.startswith(
            "sea_binary_mask"
        )
        return bool(is_named) and (header.is_numeric or header.dtype == bool)

    def _marks_land(self, header: VariableMetadata) -> bool:
        return not self.chosen and self.search.vocabulary.lookup("mask", header).entry.land

    def of(self, variable: DetectedInput) -> tuple[list[str], tuple[Expression, ...]]:
        """The names of the masks that apply, and all that marks land for this variable."""
        found: dict[bool, dict[str, Expression]] = {True: {}, False: {}}
        for header, dry in self.masks:
            entry = self.search.vocabulary.lookup("mask", header).entry
            own, levels = entry.dimensions, [dim for dim in variable.dims if self.search.is_vertical(dim)]
            is_meant = bool(self.chosen) or not own or any(dim in own for dim in variable.dims)
            if is_meant and (steps := alignment_steps(self.search, header.sizes, variable, within=True)) is not None:
                is_count = entry.counts and len(levels) == 1
                found[bool(own)][header.name] = reindexed(self._below(header, levels[0]) if is_count else dry, steps)
        masks = found[True] or found[False]
        zeros = (marks for where, marks in self.zeros if set(where.dims) <= set(variable.dims))
        return list(masks), (*masks.values(), *zeros)

    def _below(self, count: VariableMetadata, dim: Name) -> Expression:
        axis, group = self.search.group.metadata.get(dim), self.search.group
        places: Expression = Constant(tuple(range(group.sizes[dim])), (dim,))
        if axis and axis.is_axis and axis.is_numeric:
            places = Derived("places", (Stored(dim),), along=dim)
        spare = int(self.search.vocabulary.lookup("mask", count).entry.counts == "interfaces")
        return derived("below_the_floor", Stored(count.key), places, spare=spare)

    def doubts(self, variables: Sequence[DetectedInput]) -> list[str]:
        """Of a grid's mask that fits none of the variables. For the user's own choice, that is an error."""
        if any(self.of(variable)[0] for variable in variables):
            return []
        if self.chosen:
            raise GravDepthError(
                f"`{self.chosen.name}` is on {listed(self.chosen.dims)}, which the data do not all have. "
                "Choose another with `mask=`."
            )
        return [
            f"The grid's `{header.name}` is on {listed(header.dims)}, which the data do not all have, so it leaves no "
            "land out. Give `grid=` the grid of these data, cut as they are."
            for header, _ in self.masks[: bool(variables)]
            if header.key in self.search.group.external_variables
        ]
