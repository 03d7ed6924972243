"""Small sets held as the bits of one integer: sets of a bin's balls, and sets of colours."""

from .._support.jit import inline, lowest


@inline
def only(i: int) -> int:
    """The set of i alone."""
    return 1 << i


@inline
def first(count: int) -> int:
    """The set of 0, ..., count - 1."""
    return (1 << count) - 1


@inline
def contains(members: int, i: int) -> bool:
    return (members >> i) & 1 == 1


@inline
def without_lowest(members: int) -> int:
    return members & (members - 1)


@inline
def next_of_same_size(members: int) -> int:
    """The next larger integer with as many bits set (Gosper's method)."""
    carried = members + only(lowest(members))
    return carried | ((members ^ carried) >> (lowest(members) + 2))
