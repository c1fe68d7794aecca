"""The ways to equip the loops. Once the vehicles are chosen, every loop's limits are plain numbers."""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER
from agvgym.errors import InputError
from agvgym.tandem.simulation.kernel import State, bound, clear, join, set_limits

_MOST_FLEETS = 200_000


def every_fleet(types: int, loops: int) -> np.ndarray:
    if comb(loops + types - 1, loops) > _MOST_FLEETS:
        raise InputError(f"{types} vehicle types give too many ways to equip {loops} loops; drop some, or use policy")
    return np.array(list(combinations_with_replacement(range(types), loops)))


def list_fleets(state: State) -> tuple[np.ndarray, np.ndarray]:
    """Each choice of types that might do, with its lower bound, the lowest first."""
    fleets = every_fleet(len(state.types), len(state.loops))
    bounds = np.empty(len(fleets))
    _bound_each(state, fleets, bounds)
    order = bounds.argsort(kind="stable")[: np.count_nonzero(bounds < NEVER)]
    return fleets[order], bounds[order]


@inline
def start_with(tandem: State, fleet: np.ndarray) -> None:
    """Equip the loops, and empty them."""
    for index in range(len(fleet)):
        tandem.loops[index].type = fleet[index]
    tandem.plant.equipped = len(fleet)
    set_limits(tandem)
    clear(tandem)


@kernel
def _bound_each(tandem: State, fleets: np.ndarray, bounds: np.ndarray) -> None:
    for index in range(len(fleets)):
        start_with(tandem, fleets[index])
        bounds[index] = bound(tandem)


@inline
def save(tandem: State, design: np.ndarray) -> None:
    """A design in one array: each loop's type, then each station's loop."""
    for index in range(len(tandem.loops)):
        design[index] = tandem.loops[index].type
    for station in range(len(tandem.stations)):
        design[len(tandem.loops) + station] = tandem.stations[station].loop


@inline
def restore(tandem: State, design: np.ndarray) -> None:
    start_with(tandem, design[: len(tandem.loops)])
    for station in range(len(tandem.stations)):
        join(tandem, station, design[len(tandem.loops) + station])


@kernel
def load(tandem: State, design: np.ndarray) -> None:
    restore(tandem, design)
