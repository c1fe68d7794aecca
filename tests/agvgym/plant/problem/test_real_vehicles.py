"""The checker on histories that were worked out by hand, and layouts that cannot work with their clearance."""

import numpy as np
import pytest

import agvgym
from agvgym.plant.problem.routes import Route, StoredRoute
from tests.agvgym.plant.layouts import both_ways, loop


def nodes(**points):
    return [dict(zip(("name", "x", "y", "level"), (name, *point))) for name, point in points.items()]


# The edges from P to A and from Q to R cross at (0, 10), and share no node.
CROSSING = {
    "problem": "plant",
    "nodes": nodes(P=(0, 0), A=(0, 20), B=(20, 20), Q=(-10, 10), R=(10, 10)),
    "edges": both_ways("PA", "AB", "QR", "RB"),
    "stations": {"IN": {"nodes": ["A"], "time": 5}, "OUT": {"nodes": ["B"], "time": 5}},
    "parking": ["P", "Q"], "vehicles": 2, "speed": 1, "vehicle": {"clearance": 2},
    "orders": [{"release": 0, "from": "IN", "to": "OUT"}],
}  # fmt: skip
SERVING = [["P", 0, 0], ["A", 20, 25], ["B", 45, None]]


def check(other, first=SERVING, times=(20, 45), **keys):
    orders = [{"order": 0, "vehicle": 0, "pickup": times[0], "drop": times[1]}]
    return agvgym.check(CROSSING | keys, {"routes": [first, other], "orders": orders})


def crossing_at(start):
    return [["Q", 0, start], ["R", start + 20, None]]


def test_vehicles_on_crossing_edges_keep_the_clearance():
    """They come as near as the difference of their starts over the root of 2."""
    assert check(crossing_at(2.83)) == 50
    with pytest.raises(agvgym.RuleError, match=r"vehicles 0 and 1 are 1.994 m apart at 11.41"):
        check(crossing_at(2.82))
    assert check(crossing_at(0), vehicle={}) == check(crossing_at(0), traffic=False) == 50


def test_a_vehicle_may_wait_on_an_edge_but_not_reverse():
    waiting = [["Q", 0, 0], [["Q", "R", 0.4], 8, 30]]
    assert check([*waiting, ["R", 42, None]]) == 50
    for route, keys, complaint in [
        ([["Q", 0, 0], [["Q", "R", 0.41], 8.2, 30], ["R", 41.8, None]], {}, "1.8 m apart at 10"),
        ([*waiting, ["Q", 38, None]], {}, "where there is no edge"),
        ([*waiting, [["Q", "R", 0.2], 34, None]], {}, "where there is no edge"),
        ([*waiting, ["R", 41, None]], {}, "the edge brings it there at 42"),
        ([*waiting, ["R", 42, None]], {"vehicle": {}}, "waits only on nodes"),
        ([["Q", 0, 0], [["Q", "A", 0.5], 8, None]], {}, "no edge from 'Q' to 'A'"),
        ([["Q", 0, 0], [["Q", "R", 1.5], 30, None]], {}, "share of the edge"),
    ]:
        with pytest.raises(agvgym.RuleError, match=complaint):
            check(route, **keys)


def test_halts_turns_and_loads_take_their_time():
    vehicle, parked = {"acceleration": 0.5, "turning": 30, "loaded_speed": 0.5}, [["Q", 0, None]]
    assert check(parked, [["P", 0, 0], ["A", 20, 30], ["B", 70, None]], (22, 70), vehicle=vehicle) == 75
    with pytest.raises(agvgym.RuleError, match=r"stands at A for 9.9 .* take 10"):
        check(parked, [["P", 0, 0], ["A", 20, 29.9], ["B", 69.9, None]], (22, 70), vehicle=vehicle)
    with pytest.raises(agvgym.RuleError, match="reaches B at 50"):
        check(parked, [["P", 0, 0], ["A", 20, 30], ["B", 50, None]], (22, 50), vehicle=vehicle)
    served, keys = [["P", 0, 0], ["A", 20, 27], ["B", 47, None]], {"vehicle": {"acceleration": 0.5, "clearance": 2}}
    for route in (
        [["Q", 0, 30], ["R", 50, 51], ["Q", 71, None]],  # it reverses
        [["Q", 0, 30], [["Q", "R", 0.5], 40, 41], ["R", 51, None]],
    ):
        with pytest.raises(agvgym.RuleError, match=r"for 1 .* take 2"):
            check(route, served, (22, 47), **keys)


def test_a_zone_counts_the_edges_that_touch_it():
    zone = {"name": "door", "nodes": ["A", "R"]}
    assert check(crossing_at(45), zones=[zone]) == check(crossing_at(9), zones=[zone | {"vehicles": 2}]) == 50
    with pytest.raises(agvgym.RuleError, match="at 44, vehicles 0, 1 are in the zone 'door'"):
        check(crossing_at(44), zones=[zone])


def test_a_vehicle_in_a_lift_stands_at_both_ends_and_levels_are_apart():
    keys = {
        "nodes": nodes(P=(0, 0), A=(0, 20), B=(0, 20, "up"), Q=(-10, 10, "up"), R=(0, 19, "up")),
        "edges": [*both_ways("PA", "RB"), *(edge | {"length": 20} for edge in both_ways("QR"))]
        + [edge | {"time": 20} for edge in both_ways("AB")],
    }

    def looking_in(arrival):
        return [["Q", 0, arrival - 20], ["R", arrival, arrival], ["Q", arrival + 20, None]]

    assert check(looking_in(22), **keys) == 50
    with pytest.raises(agvgym.RuleError, match="1 m apart at 26"):
        check(looking_in(26), **keys)


def test_a_node_may_only_pick_up_and_orders_have_weights():
    stations = CROSSING["stations"] | {"IN": {"pickup": ["R"], "drop": ["A"], "time": 5}}
    with pytest.raises(agvgym.RuleError, match="does not stand at IN"):
        check([["Q", 0, None]], stations=stations)
    late = [CROSSING["orders"][0] | {"due": 40, "weight": 3}]
    assert check([["Q", 0, None]], orders=late, objective="tardiness") == 30


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        (
            {"vehicle": {"clearance": 10.5}},
            "parking at 'P' is too near the edge from 'Q' to 'R' for vehicles with a clearance of 10.5 m",
        ),
        ({"zones": [{"name": "z", "nodes": ["Q", "B"]}]}, "'z' holds 1 vehicle.*park at 'Q'"),
        ({"zones": [{"name": "z", "nodes": ["K"]}]}, r"zones\[0\].nodes: unknown node 'K'"),
        ({"nodes": [*CROSSING["nodes"][:4], *nodes(R=(10, 10, "up"))]}, "joins two levels, so it needs the time"),
        ({"stations": CROSSING["stations"] | {"IN": {"drop": ["A"], "time": 1}}}, "'IN' has no node that picks up"),
    ],
)
def test_a_layout_that_cannot_work_is_refused(keys, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        agvgym.load(CROSSING | keys)


def test_side_bays_keep_clear_or_there_is_no_room():
    plant = agvgym.load(loop(vehicle={"clearance": 2}), vehicles=30)
    points = plant.paths.points[plant.layout.parking]
    assert np.sort(abs(points[:, None] - points))[:, 1].min() >= 2
    with pytest.raises(agvgym.InputError, match="no room for"):
        agvgym.load(CROSSING, vehicles=200)


def test_a_stored_route_loses_nothing():
    rng = np.random.default_rng(0)
    places, times = rng.integers(-9, 99, 70_000), rng.exponential(size=140_000).cumsum()
    route = Route(places, rng.random(70_000) * (places < 0), times[::2], np.append(times[1:-1:2], np.inf))
    stored = StoredRoute().add(route[:5]).add(route[5:])
    assert all((getattr(stored.whole(), key) == value).all() for key, value in vars(route).items())
    assert (stored.during(times[65_540], times[65_560]).arrivals == times[65_536:65_562:2]).all()
