"""Reads expressions into variables, which are lazy where the group is. Each is read once."""

from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import Packing, drop_metadata, joined
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.cf.ragged import Link
from xgravdepth.detect import expressions as ex
from xgravdepth.detect.detected import Findings
from xgravdepth.wrappers import moves, reconciling
from xgravdepth.wrappers.derivations import RULES, mask_where
from xgravdepth.wrappers.division import divide
from xgravdepth.wrappers.engine import Division, Engine, opened


class Inputs:
    def __init__(self, group: Group, found: Findings | None = None, is_on_disk: bool = False) -> None:
        casts = found.casts if found else None
        self.engine = Engine(group, is_on_disk, casts.dim if casts and not casts.share_a_dimension else None)
        self.links: set[Link] = set()
        """The ragged arrays that the inputs have gone through."""
        self._read: dict[object, xr.Variable] = {}
        self._divisions: dict[object, Division] = {}

    def read(self, expression: ex.Expression, screened: bool = True) -> xr.Variable:
        """Unless `screened`, what is flagged or land keeps its value."""
        if isinstance(expression, ex.Stored):
            return self.stored(expression.key)
        key = expression, screened or not _is_screened(expression)
        if key not in self._read:
            self._read[key] = self._evaluate(expression, screened)
        return self._read[key]

    def stored(self, key: Name) -> xr.Variable:
        if (ex.Stored, key) not in self._read:
            group = self.engine.group
            values, packing = drop_metadata(self.engine.stored(group.variable(key))), Packing.of(group.metadata_of(key))
            if packing.changes(values.dtype):
                data, meta = values.data, np.empty((0,) * values.ndim, packing.dtype)
                decoded = packing(data) if values.chunks is None else data.map_blocks(packing, meta=meta)
                values = xr.Variable(values.dims, decoded)
            self._read[ex.Stored, key] = values
        return self._read[ex.Stored, key]

    def _evaluate(self, expression: ex.Expression, screened: bool) -> xr.Variable:
        engine, read = self.engine, partial(self.read, screened=screened)
        match expression:
            case ex.Constant(values, dims):
                return xr.Variable(dims, np.asarray(values, float))
            case ex.Labels(key, is_joined):
                return self._labels(key, is_joined)
            case ex.Masked(values, bad):
                if not screened:
                    return read(values)
                return engine.apply(mask_where, read(values), *map(self.read, bad), result=read(values).dtype)
            case ex.Reindexed(values, steps):
                return self.moved(read(values), steps)
            case ex.SelectedCandidate(tied_candidates, options):
                if (place := self.winner(tied_candidates)).chunks is None:
                    return read(options[opened(place, int)])
                variables = list(map(read, options))
                return engine.apply(
                    reconciling.picked, place, *variables, result=np.result_type(*(v.dtype for v in variables))
                )
            case ex.MostlyPositive(values):
                return reconciling.oriented(engine, read(values))
            case ex.GapFilled(values, dim, time, track):
                return reconciling.filled(engine, read(values), dim, read(time), read(track))
            case ex.Derived(name, inputs, settings, along, casts):
                rule, variables = RULES[name], list(map(read, inputs))
                types = {"first": variables[:1], "common": variables[:2]}.get(rule.result)
                return engine.apply(
                    partial(rule.function, **settings),
                    *variables,
                    along=along,
                    onto={} if rule.reduces else None,
                    result=np.result_type(*(variable.dtype for variable in types)) if types else rule.result,
                    division=self.division(casts) if casts else None,
                )
        raise TypeError(expression)

    def _labels(self, key: Name, is_joined: bool) -> xr.Variable:
        header, variable = (
            self.engine.group.metadata_of(key),
            drop_metadata(self.engine.stored(self.engine.group.variable(key))),
        )
        if not is_joined or header.row_dims == header.dims:
            return variable
        return self.engine.apply(joined, variable, along=header.dims[-1], onto={}, result=f"S{variable.shape[-1]}")

    def moved(self, values: xr.Variable, steps: tuple[ex.ReindexStep, ...]) -> xr.Variable:
        for step in steps:
            self.links.update(step.links[:1])
            values = moves.move(self.engine, self.stored, values, step)
        return values

    def winner(self, tied_candidates: ex.TiedCandidates) -> xr.Variable:
        if tied_candidates not in self._read:
            values = [self.read(expression, screened=False) for expression in tied_candidates.values]
            self._read[tied_candidates] = reconciling.winner(self.engine, tied_candidates, values)
        return self._read[tied_candidates]

    def division(self, casts: ex.Casts, counted: bool = False) -> Division | None:
        """None where each cast has a column of its own. `counted` asks for the number of casts, which may load keys."""
        if not casts.share_a_dimension:
            return None
        identity = casts.dim, casts.link, casts.keys, casts.turns, casts.direction
        if identity not in self._divisions or (counted and not sum(self._divisions[identity].counts)):
            self.links.update(filter(None, [casts.link]))
            keys = [casts.link.key] if casts.link else [key.key for key in casts.keys]
            is_numeric = {key: self.engine.group.metadata_of(key).is_numeric for key in keys}
            columns = [self.stored(key) if is_numeric[key] else self._labels(key, True) for key in keys]
            turns = casts.turns and ex.derived("within", casts.turns, low=-20, high=12000)
            level = self.read(turns, screened=False) if turns else None
            self._divisions[identity] = divide(self.engine, casts, columns, level, counted)
        return self._divisions[identity]


def _is_screened(thing: object) -> bool:
    if isinstance(thing, tuple):
        return any(map(_is_screened, thing))
    return isinstance(thing, ex.Masked) or (
        isinstance(thing, ex.Expression) and any(map(_is_screened, vars(thing).values()))
    )
