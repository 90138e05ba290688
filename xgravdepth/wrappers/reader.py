"""Reads the expressions of detected inputs from a group's variables."""

from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import Packing, join_characters
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.cf.ragged import RaggedLink
from xgravdepth.detect import expressions as ex
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.wrappers import reconciling, reindexing
from xgravdepth.wrappers.apply import Applier, CastIndex
from xgravdepth.wrappers.cast_index import build_cast_index
from xgravdepth.wrappers.chunking import ChunkPolicy
from xgravdepth.wrappers.derivations import RULES, mask_where
from xgravdepth.wrappers.elementwise import Operand, is_chunked
from xgravdepth.wrappers.latitude_gaps import fill_latitude_gaps
from xgravdepth.wrappers.summaries import content_of


class InputReader:
    """Turns expressions into operands for one request. An expression that is read twice gives the same operand.

    Element-wise steps are only recorded. Steps that need a whole dimension, such as spreading a latitude over a ragged
    array, are applied as they are read, and are lazy if the group is.

    Parameters
    ----------
    group
        The group whose variables the expressions name.
    casts
        The casts that the request works on, if any. The blocks of a file then hold whole columns.
    is_on_disk
        Whether the group is a file that the command has opened.

    Attributes
    ----------
    applier
        Applies functions to the operands.
    ragged_links
        The count and index variables that reading has gone through so far.
    """

    def __init__(self, group: Group, casts: ex.Casts | None = None, is_on_disk: bool = False) -> None:
        column_dim = casts.dim if casts and not casts.share_a_dimension else None
        self.group = group
        may_be_interleaved = bool(casts and casts.share_a_dimension and not (casts.link and casts.link.contiguous))
        self.chunking = ChunkPolicy(group, is_on_disk, column_dim, cuts_large_chunks=may_be_interleaved)
        self.applier = Applier(self.chunking)
        self.ragged_links: set[RaggedLink] = set()
        self._decoded: dict[Name, Operand] = {}
        self._labels: dict[tuple[Name, bool], xr.Variable] = {}
        self._operands: dict[tuple[ex.Expression, bool], Operand] = {}
        self._selections: dict[ex.TiedCandidates, xr.Variable] = {}
        self._cast_indexes: dict[object, CastIndex] = {}

    def read(self, expression: ex.Expression, masked: bool = True) -> Operand:
        """Return the values of an expression.

        With `masked=False`, samples that are flagged as bad or are land keep their values, as in a plain conversion.
        """
        if isinstance(expression, ex.Stored):
            return self.decoded(expression.key)
        key = expression, masked or not expression.has_mask
        if key not in self._operands:
            self._operands[key] = self._read(expression, masked)
        return self._operands[key]

    def decoded(self, key: Name) -> Operand:
        """Return a variable as floats, unpacked and with NaN for its fill values."""
        if key not in self._decoded:
            values: Operand = self.labels(key, as_words=False)
            packing = Packing.of(self.group.metadata_of(key))
            if packing.changes(values.dtype):
                values = self.applier.elementwise(packing, values, dtype=packing.dtype)
            self._decoded[key] = values
        return self._decoded[key]

    def labels(self, key: Name, as_words: bool = True) -> xr.Variable:
        """Return a variable as it is stored, or with the last dimension of a character array joined into words."""
        if (key, as_words) not in self._labels:
            metadata, values = self.group.metadata_of(key), self.applier.operand(self.group.variable(key))
            if as_words and metadata.row_dims != metadata.dims:
                dtype = f"S{values.shape[-1]}"
                values = self.applier.apply(
                    join_characters, values, core_dim=metadata.dims[-1], output_sizes={}, dtype=dtype
                )
            self._labels[key, as_words] = values
        return self._labels[key, as_words]

    def reindexed(self, values: Operand, steps: tuple[ex.ReindexStep, ...]) -> Operand:
        """Return the values on other dimensions, such as those of the samples or of a staggered grid."""
        for step in steps:
            self.ragged_links.update(step.links[:1])
            values = reindexing.reindex(self.applier, self.decoded, values, step)
        return values

    def selection(self, tied: ex.TiedCandidates) -> xr.Variable:
        """Return a summary that holds the position of the candidate which the values select."""
        if tied not in self._selections:
            values = [self.read(expression, masked=False) for expression in tied.values]
            self._selections[tied] = reconciling.select_candidate(self.chunking, tied, values)
        return self._selections[tied]

    def cast_index(self, casts: ex.Casts, count: bool = False) -> CastIndex | None:
        """Return which cast each sample belongs to, or None where each cast has a column of its own.

        With `count=True` the index knows the number of casts, which may take loading the variables that number them.
        """
        if not casts.share_a_dimension:
            return None
        identity = casts.dim, casts.link, casts.keys, casts.turns, casts.direction
        known = self._cast_indexes.get(identity)
        if known is None or (count and not sum(known.counts)):
            self._cast_indexes[identity] = self._build_cast_index(casts, count)
        return self._cast_indexes[identity]

    def _build_cast_index(self, casts: ex.Casts, count: bool) -> CastIndex:
        if casts.link:
            self.ragged_links.add(casts.link)
        names = [casts.link.key] if casts.link else [key.key for key in casts.keys]
        keys = [self.decoded(name) if self.group.metadata_of(name).is_numeric else self.labels(name) for name in names]
        of_profiles = next((key.levels for key in casts.keys if key.levels), None)
        levels, profile_levels = self._levels_in_ocean(casts.turns), self._levels_in_ocean(of_profiles)
        return build_cast_index(self.applier, casts, keys, levels, profile_levels, count)

    def _levels_in_ocean(self, levels: ex.Expression | None) -> Operand | None:
        """Return pressures or depths with NaN for those that no ocean has, or None if there are none."""
        if levels is None:
            return None
        low, high = PRESSURE_RANGE
        return self.read(ex.derived("within", levels, low=low, high=high), masked=False)

    def _read(self, expression: ex.Expression, masked: bool) -> Operand:
        read = partial(self.read, masked=masked)
        match expression:
            case ex.Constant(values, dims):
                return xr.Variable(dims, np.asarray(values, float))
            case ex.Labels(key, as_words):
                return self.labels(key, as_words)
            case ex.Masked():
                return self._read_masked(expression) if masked else read(expression.values)
            case ex.Reindexed(values, steps):
                return self.reindexed(read(values), steps)
            case ex.SelectedCandidate():
                return self._read_selected(expression, masked)
            case ex.MostlyPositive(values):
                return reconciling.mostly_positive(self.applier, read(values))
            case ex.GapFilled(values, dim, time, track):
                return fill_latitude_gaps(self.applier, read(values), dim, read(time), read(track))
            case ex.Derived():
                return self._read_derived(expression, masked)
        raise TypeError(expression)

    def _read_masked(self, expression: ex.Masked) -> Operand:
        values = self.read(expression.values)
        return self.applier.elementwise(mask_where, values, *map(self.read, expression.bad), dtype=values.dtype)

    def _read_selected(self, expression: ex.SelectedCandidate, masked: bool) -> Operand:
        position = self.selection(expression.tied_candidates)
        if not is_chunked(position):
            return self.read(expression.options[content_of(position, int)], masked)
        options = [self.read(option, masked) for option in expression.options]
        dtype = np.result_type(*(option.dtype for option in options))
        return self.applier.elementwise(reconciling.option_at, position, *options, dtype=dtype)

    def _read_derived(self, expression: ex.Derived, masked: bool) -> Operand:
        rule = RULES[expression.rule]
        function = partial(rule.function, **expression.settings)
        operands = [self.read(argument, masked) for argument in expression.inputs]
        if rule.result == "first":
            dtype = operands[0].dtype
        elif rule.result == "common":
            dtype = np.result_type(operands[0].dtype, operands[1].dtype)
        else:
            dtype = np.dtype(rule.result)
        if expression.along is None:
            return self.applier.elementwise(function, *operands, dtype=dtype)
        return self.applier.apply(
            function,
            *operands,
            dtype=dtype,
            core_dim=expression.along,
            output_sizes={} if rule.reduces else None,
            casts=self.cast_index(expression.casts) if expression.casts else None,
        )
