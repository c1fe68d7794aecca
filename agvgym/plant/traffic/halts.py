"""A vehicle passes a spot in no time, or stands there for at least the loss of a halt and its turn."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import Record

ROUNDING = 1 + 1e-13


@inline
def passes(stay: Record, departure: float) -> bool:
    """`stay` is a visit or a label."""
    return stay.drive > 0 and departure <= stay.arrive * ROUNDING


@inline
def setting_off(stay: Record, wish: float, move: Record) -> float:
    """The first time, from that on, at which it can begin a move."""
    return wish if passes(stay, wish) and not move.halt else max(wish, stay.rested + move.turn)


@inline
def drive_time(move: Record, is_loaded: bool) -> float:
    return move.loaded_time if is_loaded else move.time
