"""The groups that a request works on, whether they are in Python or in a file."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import xarray as xr

from xgravdepth.cf.groups import Group
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.plans.base import Plan, casts_of
from xgravdepth.errors import GravDepthError, NotFoundError, format_names
from xgravdepth.options import Options
from xgravdepth.wrappers.reader import InputReader

Result = TypeVar("Result")


@dataclass(frozen=True)
class Tree:
    """The groups of a DataTree or a file. A Dataset or a DataArray is a tree of one group.

    Attributes
    ----------
    groups
        Those to work on, parents before their children.
    grids
        The opened files or datasets of the option `grid`, by the name that the provenance gives each.
    is_on_disk
        Whether the groups are of a file that the command has opened.
    relatives
        Groups that a path in an attribute may lead to, but that are not worked on.
    """

    groups: Sequence[Group]
    grids: Mapping[str, Group] = field(default_factory=dict)
    is_on_disk: bool = False
    relatives: Sequence[Group] = ()

    def detection_context(self, group: Group, options: Options) -> DetectionContext:
        """Return what detection needs to know of one group and the request."""
        return DetectionContext(group, options, [*self.relatives, *self.groups], self.grids)

    def reader(self, context: DetectionContext, plan: Plan) -> InputReader:
        """Return a reader for the inputs of a plan."""
        return InputReader(context.group, casts_of(plan), self.is_on_disk)

    def each(self, wanted: str | None, work: Callable[[Group], Result]) -> dict[str, Result]:
        """Call `work` on every group, or on the one that the option `group` names, and return the results by path.

        A group for which it raises `NotFoundError` is passed over, but some group must give a result.
        """
        groups = self.groups if wanted is None else self._named(wanted)
        results, passed_over = {}, []
        for group in groups:
            try:
                results[group.path] = work(group)
            except NotFoundError as error:
                passed_over.append(error)
            except GravDepthError as error:
                if len(groups) == 1:
                    raise
                raise GravDepthError(f"In group `{group.path}`: {error} To work on one group, use `group=`.") from None
        if not results:
            # The longest message lists the most candidates, so it is from the group that came nearest.
            raise max(passed_over, key=lambda error: len(str(error)))
        return results

    def _named(self, wanted: str) -> list[Group]:
        paths = {"/" + wanted.strip("/"), f"{self.groups[0].path}/{wanted.strip('/')}"}
        named = [group for group in self.groups if group.path in paths]
        if not named:
            known = format_names(group.path for group in self.groups)
            raise GravDepthError(f"`group=` names `{wanted}`, but the groups are {known}.")
        return named


def grid_label(grid: object, taken: Collection[str]) -> str:
    """Return what the provenance calls a grid: its file's name without the folder, numbered if that is taken."""
    if not isinstance(grid, str | os.PathLike | xr.Dataset):
        raise GravDepthError(f"`grid=` takes a Dataset or a path, and got {type(grid).__name__}.")
    path = str(grid.encoding.get("source", "a dataset")) if isinstance(grid, xr.Dataset) else os.fsdecode(grid)
    name = os.path.basename(path.partition("?")[0].rstrip("/"))
    return f"{name} ({len(taken) + 1})" if name in taken else name
