"""The command as functions: results added to NetCDF files and Zarr stores, with all else in them kept.

There is `regrid`, and one function for each entry in the table of operations that adds a variable.
"""

from typing import TYPE_CHECKING

from xgravdepth.archive import functions as _functions
from xgravdepth.archive.functions import regrid
from xgravdepth.archive.outcomes import Outcome
from xgravdepth.datasets import operations as _operations

__all__ = ["Outcome", "regrid"]

for _name in _operations.ADD_OPERATIONS:
    globals()[_name] = _functions.adding_function(_name)
__all__ += list(_operations.ADD_OPERATIONS)

if TYPE_CHECKING:
    # Editors and type checkers do not run the loop. They complete these names, and accept any other as one like them.
    add_absolute_salinity: _functions.AddingFunction
    add_conservative_temperature: _functions.AddingFunction
    add_density: _functions.AddingFunction
    add_depth: _functions.AddingFunction
    add_gravity: _functions.AddingFunction
    add_height: _functions.AddingFunction
    add_potential_temperature: _functions.AddingFunction
    add_pressure: _functions.AddingFunction

    def __getattr__(name: str) -> _functions.AddingFunction: ...
