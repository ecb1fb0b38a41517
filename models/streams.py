"""Independent random streams, so that changing one input leaves the draws of the others as they were."""

import hashlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

Stream = Literal["traffic", "weather", "prices", "outages", "loads", "units", "visits", "policies", "futures"]


@dataclass(frozen=True)
class Streams:
    """The randomness of one replication."""

    seed: int
    replication: int
    prefix: tuple[str, ...] = ()
    """Goes before every key, and so gives a second set of streams, such as those of a warm-up."""

    def generator(self, stream: Stream, *key: str | int) -> np.random.Generator:
        """A fresh generator that depends only on the seed, the replication, the stream and the key.

        Key by name (a site, a line), not by position: adding a station then changes no other station's draws.
        """
        digest = hashlib.sha256(repr((stream, *self.prefix, *map(str, key))).encode()).digest()
        spawn_key = (self.replication, int.from_bytes(digest[:16], "little"))
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=spawn_key)))
