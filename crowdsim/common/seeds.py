"""All randomness, derived from the scenario's seed by name rather than by order of use."""

import hashlib
import random

import attrs
import numpy as np

# The draw for a (worker, task) pair is the product of their keys modulo a prime. Any three draws
# are exactly independent, and one costs a multiplication rather than a generator. Beliefs use the
# small prime, whose keys fit one digit of a Python integer; ids and other draws use the large one.
PRIME, LARGE_PRIME = 2**30 - 35, 2**61 - 1
BELOW_ONE = 1 - 2**-52


def small_key(key: int) -> int:
    return key % (PRIME - 1) + 1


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
        keys: list[int] = self.generator(*purpose).integers(1, LARGE_PRIME, count).tolist()
        return keys
