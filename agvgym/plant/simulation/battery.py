"""Charging, which is slower above a level."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import Record


@inline
def charged(site: Record, level: float, standing: float) -> float:
    """The level after standing so long on a charger."""
    seconds = max(standing - site.docking, 0.0)
    fast = min(seconds, max(site.slow_above - level, 0.0) / site.charge)
    return min(level + fast * site.charge + (seconds - fast) * site.slow_charge, site.capacity)


@inline
def time_to_fill(site: Record, level: float) -> float:
    fast = max(site.slow_above - level, 0.0)
    return site.docking + fast / site.charge + max(site.capacity - level - fast, 0.0) / site.slow_charge
