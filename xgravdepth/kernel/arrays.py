"""Names for the kinds of NumPy array that the kernel takes and returns."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""An array of any dtype."""
Numbers: TypeAlias = NDArray[np.number[Any]]
"""An array of integers or floats, in any precision."""
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
