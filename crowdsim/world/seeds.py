"""All randomness, derived from the scenario's seed by name rather than by order of use."""

import hashlib
import random

import attrs
import numpy as np

# The draw for a (worker, task) pair is the product of their keys modulo this prime. Any three
# draws are exactly independent, and one costs a multiplication rather than a generator.
PRIME = 2**61 - 1
TO_UNIT = (1 - 2**-52) / PRIME


@attrs.frozen
class Seeds:
    """The random streams of one replication."""

    seed: int
    replication: int

    def number(self, *purpose: object) -> int:
        text = ascii((self.seed, self.replication, *purpose))
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=16).digest())

    def generator(self, *purpose: object) -> np.random.Generator:
        return np.random.default_rng(self.number(*purpose))

    def scalar_generator(self, *purpose: object) -> random.Random:
        """For one number at a time, where numpy is ten times slower."""
        return random.Random(self.number(*purpose))

    def keys(self, count: int, *purpose: object) -> list[int]:
        keys: list[int] = self.generator(*purpose).integers(1, PRIME, count).tolist()
        return keys
