"""Independent random streams, each derived from the seed and a name."""

import hashlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bidadj.model.arrays import Matrix


def stream(seed: int, *name: str) -> np.random.Generator:
    digest = hashlib.sha256(repr((seed, name)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


class Streams:
    """A stream for each generator, so that no one's draws depend on who else is drawing."""

    def __init__(self, seed: int, purpose: str, generators: Sequence[str]) -> None:
        self._seed, self._purpose, self._generators = seed, purpose, generators

    @cached_property
    def _streams(self) -> list[np.random.Generator]:
        return [stream(self._seed, self._purpose, name) for name in self._generators]

    def uniform(self, iterations: int) -> Matrix:
        """Iterations by generators, between 0 and 1."""
        return np.column_stack([each.random(iterations) for each in self._streams])

    def normal(self, iterations: int) -> Matrix:
        return np.column_stack([each.standard_normal(iterations) for each in self._streams])
