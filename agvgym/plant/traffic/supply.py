"""Refilling, which is slower above a level."""

from agvgym.core.data.tolerance import allowance
from agvgym.core.jit import inline
from agvgym.core.kernels.records import Record


@inline
def refilled(supply: Record, level: float, standing: float) -> float:
    """The level after standing so long on a spot that refills."""
    seconds = max(standing - supply.idle, 0.0)
    fast = min(seconds, max(supply.slow_above - level, 0.0) / supply.rate)
    return min(level + fast * supply.rate + (seconds - fast) * supply.slow_rate, supply.capacity)


@inline
def time_to_fill(supply: Record, level: float, until: float) -> float:
    fast = max(min(supply.slow_above, until) - level, 0.0)
    return supply.idle + fast / supply.rate + max(until - level - fast, 0.0) / supply.slow_rate


@inline
def falls_short(supply: Record, level: float, need: float) -> bool:
    return allowance(level, supply.capacity * 0.75) < need
