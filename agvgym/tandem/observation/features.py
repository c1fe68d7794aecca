"""What the agent sees of a design. Flows are in *shares*: the total flow over the square of the loops."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine, store
from agvgym.core.kernels.records import NEVER
from agvgym.tandem.lookahead.priorities import priority, type_outlook
from agvgym.tandem.simulation.kernel import State, has_room, open_degree


class Candidate(NamedTuple):
    performance: float  # of the vehicle, as a share of the best type's
    price: float  # of the vehicle, in shares
    type_estimate: float  # a rough objective with this type, above the best type's, in twentieths
    type_room: float  # how many times the stations would fit the bottleneck limits
    link: float  # the station's flow with the loop, over its mean flow with a loop's worth of stations
    link_rank: float  # the same, below its greatest with any loop
    shared_friends: float  # its flow with unplaced stations that lean to this loop, likewise
    size: float  # of the loop afterwards, above the mean
    fill: float  # its flow afterwards, as a share of its upper limit
    headroom: float  # below that limit
    shortfall: float  # below its lower limit
    projected_fill: float  # as `fill`, once the unplaced stations that lean to it have joined
    time_fill: float  # its bottleneck time, as a share of the limit
    places_left: float  # stations that its bottleneck still allows, for each that is left
    places_lost: float  # by this station's burden, in fours
    priority: float  # by the greedy rule, behind the best row


class Context(NamedTuple):
    equipping: float  # a loop's vehicle is to be picked
    equipped: float  # share of loops
    progress: float  # the share of the work that is done
    stations_left: float  # in fives
    loops: float  # in threes
    lower: float  # balance limit, times the loops
    upper: float  # likewise
    degree: float  # the station's flow, over the mean
    open_degree: float  # the share of it that is with unplaced stations
    burden: float  # as a share of the greatest
    open_flow: float  # share of the flow that is between unplaced stations
    cost_rise: float  # of the bound since the start, as a share of the reward scale
    ceiling: float  # the cost of a dead end, likewise


@routine
def observe(tandem: State, candidates: np.ndarray, context: np.ndarray) -> None:
    plant, episode, station = tandem.plant, tandem.episode, tandem.stations[tandem.plant.placed]
    equipping, total = plant.equipped < plant.loops, plant.total + 1e-9
    shares, links = plant.loops**2 / total, plant.loops / (station.degree + 1e-9)
    best, strongest = NEVER, 0.0
    for row in range(episode.rows):
        best = min(best, priority(tandem, row, 0))
        strongest = max(strongest, 0.0 if equipping else tandem.links[tandem.rows[row], plant.placed])
    for row in range(episode.rows):
        kind = tandem.types[tandem.rows[row] if equipping else tandem.loops[tandem.rows[row]].type]
        performance, price = kind.performance / tandem.types[0].performance, kind.price * shares
        if equipping:
            estimate, room = type_outlook(tandem, tandem.rows[row])
            store(
                candidates[row], Candidate(performance, price, 20 * (estimate - best) / episode.scale, room, *_NO_LOOP)
            )
            continue
        loop, link = tandem.loops[tandem.rows[row]], tandem.links[tandem.rows[row], plant.placed]
        flow, busiest = loop.flow + link, max(loop.busiest, station.burden)
        friends, coming = _leanings(tandem, tandem.rows[row])
        places = min(loop.most_time // (busiest + 1e-9), plant.stations)
        features = Candidate(
            performance=performance,
            price=price,
            type_estimate=0.0,
            type_room=0.0,
            link=link * links,
            link_rank=(strongest - link) * links,
            shared_friends=friends * links,
            size=loop.members + 1 - (plant.placed + 1) / plant.loops,
            fill=_fill(flow, loop.most_flow),
            headroom=(loop.most_flow - flow) * shares,
            shortfall=3 * max(loop.least_flow - flow, 0.0) * shares,
            projected_fill=_fill(flow + coming, loop.most_flow),
            time_fill=_fill((loop.members + 1) * busiest, loop.most_time),
            places_left=(places - loop.members - 1) / (plant.stations - plant.placed),
            places_lost=(min(loop.most_time // (loop.busiest + 1e-9), plant.stations) - places) / 4,
            priority=(priority(tandem, row, 0) - best) * links,
        )
        store(candidates[row], features)
    situation = Context(
        equipping=equipping,
        equipped=plant.equipped / plant.loops,
        progress=plant.placed / plant.stations,
        stations_left=(plant.stations - plant.placed) / 5,
        loops=plant.loops / 3,
        lower=plant.lower * plant.loops,
        upper=plant.upper * plant.loops,
        degree=station.degree * plant.stations / (2 * total),
        open_degree=open_degree(tandem, plant.placed) / (station.degree + 1e-9),
        burden=station.burden / (tandem.ranked_burdens[0] + 1e-9),
        open_flow=plant.open_flow / total,
        cost_rise=episode.cost / episode.scale - 1,
        ceiling=plant.ceiling / episode.scale - 1,
    )
    store(context, situation)


_NO_LOOP = (0.0,) * (len(Candidate._fields) - 4)


@inline
def _fill(amount: float, limit: float) -> float:
    """A limit may be 0."""
    return min(amount / max(limit, 1e-300), 1e30)


@inline
def _leanings(tandem: State, index: int) -> tuple[float, float]:
    """Over the unplaced stations, each by how far it leans to a loop: their flow with this one, and with it."""
    plant, friends, coming = tandem.plant, 0.0, 0.0
    for other in range(plant.placed + 1, plant.stations):
        if has_room(tandem, other, index):
            pair, degree = tandem.pairs[plant.placed, other], tandem.stations[other].degree + 1e-9
            link, unsettled = tandem.links[index, other] + pair, open_degree(tandem, other) - pair
            leaning = (link + unsettled / plant.loops) / degree
            friends, coming = friends + leaning * pair, coming + leaning * (link + unsettled / (2 * plant.loops))
    return friends, coming
