"""The fastest speed profile along a way, worked out one move at a time.

A vehicle speeds up as soon as it may. It learns of a lower limit only when it gets there, and then pays what braking
in time would have cost. For that, a *motion* remembers the last two stretches at a steady speed, since braking sooner
shortens those. A motion is a label or a visit.
"""

from math import sqrt

from agvgym.core.jit import inline
from agvgym.core.kernels.records import Record
from agvgym.plant.traffic.state import Traffic

ROUNDING = 1 + 1e-13


@inline
def passes(stay: Record, departure: float) -> bool:
    """Whether a vehicle that leaves then does not halt."""
    return stay.drive > 0 and departure <= stay.arrive * ROUNDING


@inline
def go_on(motion: Record, earlier: Record) -> None:
    motion.speed, motion.held, motion.peak, motion.cruised = earlier.speed, earlier.held, earlier.peak, earlier.cruised


@inline
def come_to_rest(motion: Record) -> None:
    motion.speed = motion.held = motion.peak = motion.cruised = 0.0


@inline
def stopping_loss(traffic: Traffic, motion: Record) -> float:
    return _braking(motion, 0.0, traffic.floor.inertia)[0]


@inline
def drive(traffic: Traffic, motion: Record, move: Record, is_loaded: bool) -> float:
    """Change the motion to that at the end of a move. Returns the move's time."""
    inertia, offset, arc = traffic.floor.inertia, traffic.floor.segments * is_loaded, move.arc
    time = 0.0 if move.bend_speed else _brake(motion, 0.0, inertia)
    if not motion.speed:
        time, arc = time + move.spin, 0.0
    for number in range(offset + move.first_segment, offset + move.end_segment):
        segment = traffic.segments[number]
        if not segment.speed:
            time, arc = time + _brake(motion, 0.0, inertia) + segment.pause, 0.0
            continue
        bent = min(arc, segment.length)
        if bent:
            speed, arc = min(segment.speed, move.bend_speed), arc - bent
            time += _cover(motion, bent * max(move.shortening, speed / segment.speed), speed, inertia)
        if segment.length > bent:
            time += _cover(motion, segment.length - bent, segment.speed, inertia)
    if arc:  # it is longer than the piece
        time += arc * max(move.shortening / move.bend_speed - 1 / traffic.floor.speed, 0.0)
    return time


@inline
def _cover(motion: Record, length: float, limit: float, inertia: float) -> float:
    time = _brake(motion, limit, inertia)
    if motion.speed < limit:
        run_up = (limit**2 - motion.speed**2) * inertia / 2
        reached = limit if run_up <= length else sqrt(motion.speed**2 + 2 * length / inertia)
        time, length = (reached - motion.speed) * inertia, max(length - run_up, 0.0)
        motion.speed, motion.held, motion.peak, motion.cruised = reached, 0.0, reached, 0.0
    motion.held += length
    return time + length / limit


@inline
def _brake(motion: Record, speed: float, inertia: float) -> float:
    if motion.speed <= speed:
        return 0.0
    loss, motion.peak, motion.cruised = _braking(motion, speed, inertia)
    motion.speed, motion.held = speed, 0.0
    return loss


@inline
def _braking(motion: Record, speed: float, inertia: float) -> tuple[float, float, float]:
    """The seconds that it costs to have slowed to a speed by here; and the steady speed before, with its length."""
    room = (motion.speed**2 - speed**2) * inertia / 2
    if room <= 0:
        return 0.0, motion.speed, motion.held
    slowing = (motion.speed - speed) * inertia
    if room <= motion.held:
        return slowing - room / motion.speed, motion.speed, motion.held - room
    cruise = min(room - motion.held, motion.cruised)
    peak = sqrt(max(motion.peak**2 - (room - motion.held - cruise) / inertia, 0.0))
    saved = motion.held / motion.speed + cruise / motion.peak + 2 * (motion.peak - peak) * inertia
    return max(slowing - saved, 0.0), peak, motion.cruised - cruise


@inline
def least_time(move: Record, is_loaded: bool) -> float:
    return move.least_loaded if is_loaded else move.least


@inline
def most_time(move: Record, is_loaded: bool) -> float:
    """It is infinite where the move is closed."""
    return move.most_loaded if is_loaded else move.most
