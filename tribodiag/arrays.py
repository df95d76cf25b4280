"""Names for the array types used throughout."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# Sound as (frames, channels): int16 where the source is 16-bit, otherwise floats with full scale at 1.
Samples = NDArray[Any]


def join_blocks(blocks: Sequence[Samples]) -> Samples:
    """One after another; as floats if only some are 16-bit."""
    if len({block.dtype for block in blocks}) > 1:
        blocks = [as_floats(block) for block in blocks]
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def as_floats(samples: Samples) -> Floats:
    return np.asarray(samples / np.float32(32768) if samples.dtype == np.int16 else samples)
