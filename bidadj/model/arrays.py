"""Array types, and equality by content for the frozen classes that hold arrays."""

import dataclasses
import hashlib
import math
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from bidadj.jit.pinning import ArrayOf

Vector = Annotated[NDArray[np.float64], ArrayOf(np.float64, 1)]
Matrix = Annotated[NDArray[np.float64], ArrayOf(np.float64, 2)]
Indices = Annotated[NDArray[np.int64], ArrayOf(np.int64, 1)]
Mask = Annotated[NDArray[np.bool_], ArrayOf(np.bool_, 1)]
# numba indexes faster by numbers that cannot be negative.
Places = Annotated[NDArray[np.uint32], ArrayOf(np.uint32, 1)]


@dataclasses.dataclass(frozen=True, eq=False)
class EqualByValue:
    """Equal contents are equal keys, so that a cache can share work between runs."""

    @cached_property
    def digest(self) -> bytes:
        hasher = hashlib.sha256()
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                hasher.update(repr(value.shape).encode() + value.tobytes())
            else:
                hasher.update(
                    value.digest if isinstance(value, EqualByValue) else repr(value).encode()
                )
        return hasher.digest()

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EqualByValue) and self.digest == other.digest


def names_where(names: tuple[str, ...], mask: Mask) -> list[str]:
    return [names[position] for position in np.flatnonzero(mask)]


def by_name(names: tuple[str, ...], values: Vector) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def typical(values: Vector) -> float:
    """A power of two near the median size of the values: dividing by it rounds nothing."""
    sizes = np.sort(np.abs(values[np.isfinite(values) & (values != 0)]))
    if not sizes.size:
        return 1.0
    median = (sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2  # far quicker than NumPy's
    return 2.0 ** round(math.log2(median))
