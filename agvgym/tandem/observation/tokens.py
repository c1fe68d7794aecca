"""A design as tokens: the loops, and the stations that are still to be placed."""

from typing import NamedTuple

from agvgym.core.jit import inline, routine, store, take
from agvgym.core.kernels.lookahead import affordable_rows
from agvgym.core.kernels.records import NONE
from agvgym.core.kernels.stepping import capped
from agvgym.core.kernels.tokens import Tokens, link
from agvgym.core.kernels.tuples import with_spares
from agvgym.tandem.lookahead.completion import can_complete
from agvgym.tandem.lookahead.priorities import RULES, effort
from agvgym.tandem.simulation.kernel import State, has_room, open_degree

RELATIONS = "flow between", "flow between, squared", "loop has room for station"
_MOST_LOOPS, _MOST_STATIONS = 32, 96


class Token(NamedTuple):
    """Flows are in shares: the total flow over the square of the loops."""

    is_loop: float  # the token is a loop
    is_next: float  # the station to place, or the loop to equip
    ahead: float  # the stations before it, in fives
    flow: float  # within a loop; or a station's with the others that are left
    link: float  # a loop's with the stations that are left; or a station's greatest with a loop
    burden: float  # a station's, or a loop's busiest, as a share of the greatest
    room: float  # the stations that a loop's bottleneck still allows, in fives; or the share of loops that have room
    gain: float  # of a loop's vehicle
    headroom: float  # a loop's flow, below the most that it may have
    shortfall: float  # a loop's flow, below the least that it must have
    members: float  # in fives


class Detail(NamedTuple):
    saving: float  # on the flow that the station brings into the loop
    shut_out: float  # the share of the later stations that lose their room there
    lost_flow: float  # theirs with the loop


def most_tokens(batch: State) -> int:
    return min(batch.loops.shape[1], _MOST_LOOPS) + min(batch.stations.shape[1], _MOST_STATIONS)


def workspace(batch: State, tokens: int) -> State:
    """Room for a copy of one design."""
    return with_spares(batch, batch._fields)


@routine
def write(tandem: State, out: Tokens, spares: State) -> int:
    plant = tandem.plant
    loops, stations = min(plant.loops, _MOST_LOOPS), min(plant.stations - plant.placed, _MOST_STATIONS)
    shares = plant.loops**2 / (plant.total + 1e-9)
    for index in range(loops):
        store(out.tokens[index], _loop_token(tandem, index, shares))
    for ahead in range(stations):
        store(out.tokens[loops + ahead], _station_token(tandem, ahead, shares))
    _relate(tandem, out, loops, stations)
    for row in range(tandem.episode.rows):
        if plant.equipped < plant.loops:
            link(out, row, NONE, plant.equipped if plant.equipped < loops else NONE, NONE)
        else:
            link(out, row, loops, tandem.rows[row] if tandem.rows[row] < loops else NONE, NONE)
            store(out.details[row], _effects(tandem, tandem.rows[row], shares))
    if affordable_rows(RULES, effort(tandem)):
        _shorten_list(tandem, out, take(spares, 0))
    return loops + stations


@inline
def _shorten_list(tandem: State, out: Tokens, spare: State) -> None:
    """Keep the rows after which a rule still finds a feasible design, at whatever cost.

    That rule's next row is then kept too, so whoever keeps to the shortlist meets no dead end.
    """
    rows, kept = tandem.episode.rows, 0
    for row in range(rows if rows > 1 else 0):
        out.shortlist[row] = can_complete(tandem, spare, row)
        kept += out.shortlist[row]
    for row in range(0 if kept else rows):
        out.shortlist[row] = True


@inline
def _loop_token(tandem: State, index: int, shares: float) -> Token:
    plant, loop, links = tandem.plant, tandem.loops[index], 0.0
    if index >= plant.equipped:
        return Token(1.0, 1.0 * (index == plant.equipped), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for station in range(plant.placed, plant.stations):
        links += tandem.links[index, station]
    burden = max(loop.busiest, tandem.ranked_burdens[plant.stations // 2]) + 1e-9
    return Token(
        is_loop=1.0,
        is_next=0.0,
        ahead=0.0,
        flow=loop.flow * shares,
        link=links * shares,
        burden=loop.busiest / (tandem.ranked_burdens[0] + 1e-9),
        room=capped((loop.most_time / burden - loop.members) / 5),
        gain=3 * loop.gain,
        headroom=capped((loop.most_flow - loop.flow) * shares),
        shortfall=(loop.least_flow - loop.flow) * shares,
        members=loop.members / 5,
    )


@inline
def _station_token(tandem: State, ahead: int, shares: float) -> Token:
    plant, strongest, homes = tandem.plant, 0.0, 0.0
    station = plant.placed + ahead
    for index in range(plant.equipped):
        if has_room(tandem, station, index):
            strongest, homes = max(strongest, tandem.links[index, station]), homes + 1 / plant.loops
    flow, burden = open_degree(tandem, station), tandem.stations[station].burden / (tandem.ranked_burdens[0] + 1e-9)
    return Token(
        0.0, 1.0 * (ahead == 0), ahead / 5, flow * shares, strongest * shares, burden, homes, 0.0, 0.0, 0.0, 0.0
    )


@inline
def _relate(tandem: State, out: Tokens, loops: int, stations: int) -> None:
    plant, flows = tandem.plant, out.relations[0]
    for ahead in range(stations):
        station, token = plant.placed + ahead, loops + ahead
        scale = 1 / (tandem.stations[station].degree + 1e-9)
        for other in range(stations):
            flows[token, loops + other] = tandem.pairs[station, plant.placed + other] * scale
        for index in range(min(loops, plant.equipped)):
            flows[token, index] = flows[index, token] = min(max(tandem.links[index, station] * scale, 0.0), 1.0)
            out.relations[2, token, index] = out.relations[2, index, token] = has_room(tandem, station, index)
    for a in range(loops + stations):
        for b in range(loops + stations):
            out.relations[1, a, b] = flows[a, b] * flows[a, b]


@inline
def _effects(tandem: State, index: int, shares: float) -> Detail:
    plant, loop, shut_out, lost = tandem.plant, tandem.loops[index], 0, 0.0
    flow, busiest = (
        loop.flow + tandem.links[index, plant.placed],
        max(loop.busiest, tandem.stations[plant.placed].burden),
    )
    for other in range(plant.placed + 1, plant.stations):
        link_then = tandem.links[index, other] + tandem.pairs[plant.placed, other]
        time = (loop.members + 2) * max(busiest, tandem.stations[other].burden)
        if has_room(tandem, other, index) and (flow + link_then > loop.most_flow or time > loop.most_time):
            shut_out, lost = shut_out + 1, lost + tandem.links[index, other]
    saving = 10 * loop.gain * tandem.links[index, plant.placed] * shares
    return Detail(saving, shut_out / (plant.stations - plant.placed), lost * shares)
