"""Names for the array types that the annotations use."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Sparse = Any  # any of SciPy's sparse arrays and matrices, which share no useful static type
