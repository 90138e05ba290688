"""Finds the cells of a model that hold no water."""

from collections.abc import Sequence
from typing import NamedTuple

from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Constant, Derived, Expression, Stored, derived, reindexed
from xgravdepth.detect.inputs.thickness import read_thickness, thickness_candidates
from xgravdepth.errors import GravDepthError, format_names


class LandMasks(NamedTuple):
    """What says where one variable is on land."""

    names: list[str]
    """The mask variables that apply to it."""
    conditions: tuple[Expression, ...]
    """Booleans on its dimensions, from those masks and from values. A cell is land where any is true."""


class _ImpliedLand(NamedTuple):
    """Land that shows in the values of the data, with no mask variable."""

    dims: tuple[Name, ...]
    is_land: Expression


class Land:
    """All that tells land from water in a group: mask variables, zeros in the water, and vanished layers.

    Parameters
    ----------
    source
        The pressure or depth of the cells.
    water
        The salinity and the temperature. They are used only if both are there.
    """

    def __init__(self, context: DetectionContext, source: DetectedInput, water: Sequence[DetectedInput] = ()) -> None:
        self._context = context
        self._given_mask = None if context.options.mask is None else context.resolve("mask")
        if self._given_mask:
            variables = [self._given_mask]
        else:
            variables = [variable for variable in context.group.metadata.values() if _is_mask(context, variable)]
        # Built once, so that the variables that share a mask also share its expression, and it is read once.
        self._masks = [(variable, self._is_dry(variable)) for variable in variables]
        self._implied = [land for land in (_zero_water(water), _vanished_layers(context, source)) if land]

    def of(self, variable: DetectedInput) -> LandMasks:
        """The land of one variable. A mask applies to it if the variable has all of the mask's dimensions."""
        general: dict[str, Expression] = {}
        specific: dict[str, Expression] = {}
        for mask, is_dry in self._masks:
            is_land = self._on_variable(mask, is_dry, variable)
            if is_land is None:
                continue
            if self._context.vocabulary.lookup("mask", mask).entry.dimensions:
                specific[mask.name] = is_land
            else:
                general[mask.name] = is_land
        # NEMO's `tmask` and `umask` have the same dimensions, and data on `depthu` take only `umask`.
        masks = specific or general
        implied = [land.is_land for land in self._implied if set(land.dims) <= set(variable.dims)]
        return LandMasks(list(masks), (*masks.values(), *implied))

    def unused_mask_notices(self, variables: Sequence[DetectedInput]) -> list[str]:
        """A notice if the mask from `grid=` fits none of these variables, and so leaves no land out.

        Raises
        ------
        GravDepthError
            If the mask that fits none is the one given as `mask=`.
        """
        if any(self.of(variable).names for variable in variables):
            return []
        if self._given_mask:
            raise GravDepthError(
                f"`{self._given_mask.name}` is on {format_names(self._given_mask.dims)}, which the data do not "
                "all have. "
                "Choose another with `mask=`."
            )
        if not variables or not self._masks:
            return []
        mask, _ = self._masks[0]
        if mask.key not in self._context.group.external_variables:
            return []
        return [
            f"The grid's `{mask.name}` is on {format_names(mask.dims)}, which the data do not all have, so it "
            "leaves no "
            "land out. Give `grid=` the grid of these data, cut as they are."
        ]

    def _is_dry(self, mask: VariableMetadata) -> Expression:
        """True where a mask says land. Most are 0 there, but SCHISM's `dryFlagNode` is 1."""
        is_one_on_land = not self._given_mask and self._context.vocabulary.lookup("mask", mask).entry.land
        return derived("dry", Stored(mask.key), land=is_one_on_land)

    def _on_variable(self, mask: VariableMetadata, is_dry: Expression, variable: DetectedInput) -> Expression | None:
        """A mask's land on the dimensions of a variable, or None if the mask is not for that variable."""
        context = self._context
        entry = context.vocabulary.lookup("mask", mask).entry
        is_for_other_points = entry.dimensions and not any(dim in entry.dimensions for dim in variable.dims)
        if is_for_other_points and not self._given_mask:
            return None
        steps = alignment_steps(context, mask.sizes, variable, within=True)
        if steps is None:
            return None
        vertical_dims = [dim for dim in variable.dims if context.is_vertical(dim)]
        if entry.counts and len(vertical_dims) == 1:
            return reindexed(_below_the_floor(context, mask, vertical_dims[0]), steps)
        return reindexed(is_dry, steps)


def _is_mask(context: DetectionContext, variable: VariableMetadata) -> bool:
    """Whether a convention or the standard name says that the variable is a land mask."""
    has_known_name = bool(context.vocabulary.lookup("mask", variable).naming)
    if not has_known_name and not variable.standard_name.startswith("sea_binary_mask"):
        return False
    return variable.is_numeric or variable.dtype == bool


def _below_the_floor(context: DetectionContext, count: VariableMetadata, dim: Name) -> Expression:
    """True below the sea floor, for a mask that counts the wet levels of each column, such as POP's `KMT`."""
    axis = context.group.metadata.get(dim)
    level_index: Expression
    if axis and axis.is_axis and axis.is_numeric:
        level_index = Derived("places", (Stored(dim),), along=dim)  # The axis may have been reversed.
    else:
        level_index = Constant(tuple(range(context.group.sizes[dim])), (dim,))
    # FESOM's `nlevels` counts interfaces, of which a column has one more than it has cells.
    counts_interfaces = context.vocabulary.lookup("mask", count).entry.counts == "interfaces"
    return derived("below_the_floor", Stored(count.key), level_index, spare=int(counts_interfaces))


def _zero_water(water: Sequence[DetectedInput]) -> _ImpliedLand | None:
    """The cells whose salinity and temperature are both exactly 0, which is how NEMO and CROCO write land."""
    if len(water) != 2 or not all(part.variables and part.dims for part in water):
        return None
    salinity, temperature = water
    if salinity.sizes != temperature.sizes:
        return None
    return _ImpliedLand(salinity.dims, derived("all_zero", *(part.raw or part.values for part in water)))


def _vanished_layers(context: DetectionContext, source: DetectedInput) -> _ImpliedLand | None:
    """The layers that have next to no thickness, as in MOM6. What they hold is stale."""
    if source.layers:
        return _ImpliedLand(source.dims, derived("vanished", source.layers[0]))
    candidates = [variable for variable in thickness_candidates(context) if set(source.dims) < set(variable.dims)]
    if not candidates:
        return None
    try:
        thickness = read_thickness(context.without_source_options(), candidates[0])
    except GravDepthError:
        return None
    return _ImpliedLand(thickness.dims, derived("vanished", thickness.values))
