"""A group after regridding, which the library turns into a dataset and the command writes."""

from dataclasses import dataclass

import xarray as xr

from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.cf.pint_arrays import quantified_like
from xgravdepth.checks.validator import Validator
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.elementwise import Operand


@dataclass(frozen=True, eq=False)
class Regridded:
    """A group as it is after regridding. Its new variables are lazy if the old ones were.

    Attributes
    ----------
    group
        The group as it was.
    dim, source
        The names of the coordinate of the new levels, and of the old levels.
    new_dims
        The dimension of the new levels, unless each column has a single one.
    variables
        All the variables that the group now has.
    originals
        For each variable that was put on the new levels, its values on the old ones.
    action
        What `history` says.
    notices, validator
        The warnings that the metadata call for, and what checks the values.
    """

    group: Group
    dim: str
    source: str
    new_dims: tuple[Name, ...]
    variables: dict[Name, xr.Variable]
    originals: dict[Name, Operand]
    action: str
    notices: list[str]
    validator: Validator

    @property
    def interpolated(self) -> list[Name]:
        """The names of the variables that were put on the new levels."""
        return list(self.originals)

    def counts(self) -> list[Array]:
        """Return the counts that `Validator.tally_regridded` takes. They are lazy if the variables are."""
        return self.validator.count_regridded({name: self.variables[name] for name in self.interpolated})

    def check_values(self) -> list[str]:
        """Check the inputs, and count the results unless they are lazy. Return all the warnings."""
        warnings = [*self.notices, *self.validator.check_inputs()]
        results = [self.variables[name] for name in self.interpolated]
        if any(result.chunks is not None or not result.size for result in results):
            return warnings
        return warnings + self.validator.tally_regridded(self.originals, self.counts(), may_be_empty=True)

    def to_dataset(self, old: xr.Dataset) -> xr.Dataset:
        """Return the group as a dataset, with the attributes and the surviving indexes of the old one."""
        indexed = [
            name
            for name in old.indexes
            if name not in self.new_dims and name in self.variables and self.variables[name].dims == old[name].dims
        ]
        new = old[indexed].assign({name: variable for name, variable in self.variables.items() if name not in indexed})
        new.encoding = {}
        return quantified_like(new.set_coords({*self.group.coordinates, self.dim} & set(new.variables)), old)
