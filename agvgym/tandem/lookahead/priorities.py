"""Quick rules for designing loops: the greedy rule, and the playouts of the lookahead."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.lookahead import play_out
from agvgym.tandem.simulation.decisions import act
from agvgym.tandem.simulation.kernel import State

# Each rule's weights: against a loop's size, against its share of its flow limit, and for its unmet least flow.
_WEIGHTS = ((1.0, 0.0, 0.5), (0.5, 1.0, 0.0), (2.0, 0.5, 1.0), (0.0, 2.0, 2.0), (0.7, 0.0, 0.0), (1.0, 3.0, 0.0))
RULES = len(_WEIGHTS)


@inline
def priority(tandem: State, row: int, rule: int) -> float:
    plant = tandem.plant
    if plant.equipped < plant.loops:
        return type_outlook(tandem, tandem.rows[row])[0]
    loop, station = tandem.loops[tandem.rows[row]], tandem.stations[plant.placed]
    by_size, by_fill, by_need = _WEIGHTS[rule]
    link, usual = tandem.links[tandem.rows[row], plant.placed], station.degree / plant.stations
    need = max(1 - loop.flow / loop.least_flow, 0.0) if loop.least_flow > 0 else 1.0 * (loop.flow <= 0)
    fill = (loop.flow + link) / loop.most_flow
    return usual * (by_size * loop.members + (by_fill * fill - by_need * need) * plant.stations / plant.loops) - link


@inline
def type_outlook(tandem: State, kind: int) -> tuple[float, float]:
    """If the loops left all took a type: a rough objective, and how many times the stations would fit."""
    plant = tandem.plant
    within = plant.total * min(plant.upper, 1.3 / plant.loops)  # a good design beats chance by about a third
    fleet = gain = price = room = 0.0
    for index in range(plant.loops):
        vehicle_type = tandem.types[tandem.loops[index].type if index < plant.equipped else kind]
        fleet, gain, price = (
            fleet + vehicle_type.performance,
            gain + vehicle_type.gain * vehicle_type.performance,
            price + vehicle_type.price,
        )
        busiest = tandem.ranked_burdens[index * plant.stations // (2 * plant.loops)]
        room += min(plant.available_time * vehicle_type.performance // (busiest + 1e-9), plant.stations)
    cost = plant.total - within * gain / fleet + price
    return cost + (plant.ceiling * (1 - room / plant.stations) if room < plant.stations else 0.0), room / plant.stations


@routine
def finish(tandem: State, rule: int) -> None:
    play_out(tandem, rule, act, priority)


@inline
def effort(tandem: State) -> float:
    plant = tandem.plant
    return 1.5 * (plant.stations - plant.placed) ** 2 * plant.loops
