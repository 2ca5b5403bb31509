"""Names for the kinds of NumPy array that the runner passes around."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Ids = NDArray[np.bytes_]  # hashes, as 32 hexadecimal digits each
