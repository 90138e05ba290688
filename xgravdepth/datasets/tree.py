"""The groups that a request works on, whether they are in Python or in a file."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import xarray as xr

from xgravdepth.cf.groups import Group
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import Findings
from xgravdepth.errors import GravDepthError, NotFoundError, listed
from xgravdepth.options import Place
from xgravdepth.wrappers.inputs import Inputs

Result = TypeVar("Result")


@dataclass(frozen=True)
class Tree:
    groups: Sequence[Group]
    """Parents before their children."""
    grids: Mapping[str, Group] = field(default_factory=dict)
    is_on_disk: bool = False
    relatives: Sequence[Group] = ()
    """Groups that a path may lead to, but that are not worked on."""

    def detection_context(self, group: Group, options: Place) -> DetectionContext:
        return DetectionContext(group, options, [*self.relatives, *self.groups], self.grids)

    def inputs(self, context: DetectionContext, found: Findings) -> Inputs:
        return Inputs(context.group, found, self.is_on_disk)

    def each(self, wanted: str | None, work: Callable[[Group], Result]) -> dict[str, Result]:
        """The results by path. A group without a source is passed over, but some group must have one."""
        groups = self.groups
        if wanted is not None:
            paths = {"/" + wanted.strip("/"), f"{groups[0].path}/{wanted.strip('/')}"}
            if not (groups := [group for group in groups if group.path in paths]):
                raise GravDepthError(
                    f"`group=` names `{wanted}`, but the groups are {listed(g.path for g in self.groups)}."
                )
        results, absences = {}, []
        for group in groups:
            try:
                results[group.path] = work(group)
            except NotFoundError as error:
                absences.append(error)
            except GravDepthError as error:
                if len(groups) == 1:
                    raise
                raise GravDepthError(f"In group `{group.path}`: {error} To work on one group, use `group=`.") from None
        if not results:
            raise max(absences, key=lambda error: len(str(error)))
        return results


def grid_label(grid: object, taken: Collection[str]) -> str:
    """What the provenance calls a grid: its file's name, without the folder."""
    if not isinstance(grid, str | os.PathLike | xr.Dataset):
        raise GravDepthError(f"`grid=` takes a Dataset or a path, and got {type(grid).__name__}.")
    path = str(grid.encoding.get("source", "a dataset")) if isinstance(grid, xr.Dataset) else os.fsdecode(grid)
    name = os.path.basename(path.partition("?")[0].rstrip("/"))
    return f"{name} ({len(taken) + 1})" if name in taken else name
