"""An episode of design: a vehicle for each loop, the strongest first, and then a loop for each station."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER
from agvgym.tandem.simulation.kernel import (
    State,
    bound,
    clear,
    has_room,
    is_feasible,
    is_twin,
    objective,
    place_next,
    set_limits,
)


@routine
def begin(tandem: State) -> None:
    plant, episode = tandem.plant, tandem.episode
    clear(tandem)
    plant.equipped, cheapest, best_gain = 0, NEVER, 0.0
    for kind in tandem.types[: plant.types]:
        cheapest, best_gain = min(cheapest, kind.price), max(best_gain, kind.gain)
    episode.feasible = True
    episode.cost = plant.total * (1 - best_gain * min(plant.upper, 1.0)) + plant.loops * cheapest
    go_on(tandem)


@routine
def act(tandem: State, action: int) -> None:
    plant = tandem.plant
    if plant.equipped < plant.loops:
        equip(tandem, tandem.rows[action])
        plant.equipped += 1
    else:
        place_next(tandem, tandem.rows[action])
    go_on(tandem)


@inline
def equip(tandem: State, kind: int) -> None:
    """Give the next loop a type; until they get their own, the later loops count as having it too."""
    for index in range(tandem.plant.equipped, tandem.plant.loops):
        tandem.loops[index].type = kind
    set_limits(tandem)


@inline
def go_on(tandem: State) -> None:
    plant, episode = tandem.plant, tandem.episode
    episode.rows = 0
    if plant.equipped < plant.loops:
        for kind in range(tandem.loops[plant.equipped - 1].type if plant.equipped else 0, plant.types):
            tandem.rows[episode.rows], episode.rows = kind, episode.rows + 1
        return
    if plant.placed == plant.stations:
        episode.feasible, episode.cost = is_feasible(tandem), objective(tandem)
    else:
        _list_loops(tandem)
        episode.feasible = episode.rows > 0
    if not episode.feasible:  # getting further is less bad
        episode.cost = plant.ceiling * (1.2 - 0.2 * plant.placed / plant.stations)


@inline
def _list_loops(tandem: State) -> None:
    plant, episode, lacking = tandem.plant, tandem.episode, 0
    least = bound(tandem)
    if least == NEVER:
        return
    episode.cost = max(episode.cost, least)
    for index in range(plant.loops):
        lacking += max(2 - tandem.loops[index].members, 0)
    for index in range(plant.loops):
        spared = lacking < plant.stations - plant.placed or tandem.loops[index].members < 2
        if spared and has_room(tandem, plant.placed, index) and not is_twin(tandem, index):
            tandem.rows[episode.rows], episode.rows = index, episode.rows + 1
