"""Random NumPy indices, and their notation on the command line."""

import random
from types import EllipsisType

Axis = int | slice | EllipsisType
Index = tuple[Axis, ...]


def random_slice(rng: random.Random, length: int) -> slice:
    """Seldom empty; either end may be omitted, negative or out of range."""
    low, high = sorted(rng.randint(0, length) for _ in range(2))
    step = rng.choice([None, None, 1, 2, 3, max(1, length // 3), -1, -2, -5])
    ends = [low, high + rng.choice([0, 1, 1, 3])]
    if step and step < 0:
        ends.reverse()
    start, stop = (rng.choice([end, end, end - length if end < length else end, None]) for end in ends)
    return slice(start, stop, step)


def random_axis(rng: random.Random, length: int) -> Axis:
    if length and rng.random() < 0.2:
        return rng.randrange(-length, length)
    return random_slice(rng, length)


def random_index(rng: random.Random, shape: tuple[int, ...]) -> Index:
    axes = [random_axis(rng, length) for length in shape]
    style = rng.random()
    if style < 0.15:
        start, stop = sorted(rng.randint(0, len(axes)) for _ in range(2))
        axes[start:stop] = [...]
    elif style < 0.3:
        del axes[rng.randint(1, len(axes)) :]
    return tuple(axes)


def axis_notation(axis: Axis) -> str:
    if isinstance(axis, slice):
        parts = (axis.start, axis.stop) if axis.step is None else (axis.start, axis.stop, axis.step)
        return ":".join("" if part is None else str(part) for part in parts)
    return "..." if axis is ... else str(axis)


def notation(index: Index) -> str:
    return ",".join(map(axis_notation, index))
