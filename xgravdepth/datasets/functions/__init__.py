"""The public functions on a Dataset, a DataArray or a DataTree: one for each entry in the table of operations.

Each is a signature and a docstring. Its body hands all its arguments on with ``**locals()``, so that a keyword cannot
be forgotten on the way. A signature lists the usual keywords first, with the types and defaults that `Options` has.
"""

from xgravdepth.datasets.functions import levels, reports, seawater, vertical  # noqa: F401
from xgravdepth.datasets.functions.registry import FUNCTIONS

__all__ = ["FUNCTIONS"]
