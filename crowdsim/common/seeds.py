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
    """A key reduced to the range 1 to PRIME - 1."""
    return key % (PRIME - 1) + 1


@attrs.frozen
class Seeds:
    """The random streams of one replication. Each is named by its purpose, such as "gold"."""

    seed: int
    replication: int

    def number(self, *purpose: object) -> int:
        """A 128-bit seed for one purpose."""
        text = ascii((self.seed, self.replication, *purpose))
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=16).digest())

    def generator(self, *purpose: object) -> np.random.Generator:
        return np.random.default_rng(self.number(*purpose))

    def scalar_generator(self, *purpose: object) -> random.Random:
        """A generator for drawing one number at a time, at which numpy is ten times slower."""
        return random.Random(self.number(*purpose))

    def keys(self, count: int, *purpose: object) -> list[int]:
        """A random key for each of `count` workers or tasks; see PRIME."""
        keys: list[int] = self.generator(*purpose).integers(1, LARGE_PRIME, count).tolist()
        return keys
