"""Random streams named by what they are for, so that task order cannot change a result."""

import hashlib
import random


def random_bytes(count: int, seed: int, *names: object) -> bytes:
    """The same bytes on every host and every version of Python."""
    return hashlib.shake_128(ascii((int(seed), *names)).encode()).digest(count)


def random_stream(seed: int, *names: object) -> random.Random:
    return random.Random(int.from_bytes(random_bytes(16, seed, *names)))
