"""Names and numbers, cut to fit a picture."""

from collections.abc import Sequence
from itertools import pairwise, takewhile


def shortened(name: str, width: int) -> str:
    """Without its middle, if it is too long."""
    if len(name) <= width:
        return name
    return f"{name[: width // 2]}…{name[1 - width // 2 :]}"


def shortened_apart(names: Sequence[str], width: int) -> list[str]:
    """Where two would then look alike, each keeps the place at which it first differs instead."""
    shared = dict.fromkeys(names, 0)
    for pair in pairwise(sorted(shared)):
        common = len(list(takewhile(lambda two: two[0] == two[1], zip(*pair, strict=False))))
        for name in pair:
            shared[name] = max(shared[name], common)
    third = width // 3

    def cut(name: str) -> str:
        if len(name) <= width or not width // 2 <= shared[name] <= len(name) - width // 2:
            return shortened(name, width)
        start = shared[name] - 4
        return f"{name[:third]}…{name[start : start + third]}…{name[2 - third :]}"

    return [cut(name) for name in names]


def value_names(values: Sequence[object]) -> list[str]:
    """Floats get the fewest digits, from 4, that tell them apart."""
    for digits in range(4, 18):
        names = [f"{v:.{digits}g}" if isinstance(v, float) else str(v) for v in values]
        if len(set(names)) == len(names):
            break
    return names
