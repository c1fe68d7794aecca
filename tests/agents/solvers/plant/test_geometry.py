"""Curves, rectangles and speed profiles, against figures that are worked out in another way."""

import math
from itertools import pairwise

import numpy as np
import pytest

import agvgym
from agvgym_agents import solve
from tests.agvgym.plant.layouts import both_ways

SPEED, ACCELERATION, TURNING = 2.0, 0.5, 20


def road(points, limits=None, as_curve=False, **keys):
    """One vehicle, which comes straight from its parking place, and carries one load from the first point to the last."""
    names = [str(number) for number in range(len(points))]
    edges = [edge | {"speed": (limits or {}).get(int(min(edge.values())))} for edge in both_ways(*pairwise(names))]
    if as_curve:
        via = [(point.real, point.imag) for point in points[1:-1]]
        names, points = ["0", names[-1]], [points[0], points[-1]]
        edges = [edge | {"via": via[::step]} for edge, step in zip(both_ways(names), (1, -1))]
    nodes = [{"name": name, "x": point.real, "y": point.imag} for name, point in zip([*names, "P"], [*points, -8])]
    return {
        "problem": "plant",
        "nodes": nodes,
        "edges": edges + both_ways("P0"),
        "stations": {"IN": {"nodes": ["0"], "time": 5}, "OUT": {"nodes": [names[-1]], "time": 5}},
        "parking": ["P"],
        "vehicles": 1,
        "speed": SPEED,
        "vehicle": {"clearance": 1, "acceleration": ACCELERATION, "turning": TURNING},
        "orders": [{"release": 0, "from": "IN", "to": "OUT"}],
    } | keys


def trip(plant):
    [service] = solve(plant).solution["orders"]
    return service["drop"] - service["pickup"] - 5


def fastest(*stretches, step=0.005):
    """From rest to rest, over stretches with a length and a speed limit, by a forward and a backward pass."""
    speeds = np.concatenate([[0], *(np.full(round(length / step), limit) for length, limit in stretches), [0]])
    for way in speeds, speeds[::-1]:
        for at in range(1, len(way)):
            way[at] = min(way[at], math.sqrt(way[at - 1] ** 2 + 2 * ACCELERATION * step))
    return (2 * step / (speeds[1:] + speeds[:-1])).sum()


@pytest.mark.parametrize("length", [0.5, 3, 8, 60])
@pytest.mark.parametrize("edges", [1, 7])
def test_a_line_is_driven_as_fast_as_the_limits_allow(length, edges):
    assert trip(road(np.linspace(0, length, edges + 1).tolist())) == pytest.approx(fastest((length, SPEED)), rel=0.02)


@pytest.mark.parametrize(("lane", "spur", "limit"), [(30, 3, 0.3), (4, 1, 0.5), (10, 10, 1.2)])
def test_a_slow_spur_is_too(lane, spur, limit):
    expected = fastest((lane, SPEED), (spur, limit))
    assert trip(road([0, lane, lane + spur], {1: limit})) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("radius", [1.5, 3, 10])
@pytest.mark.parametrize(("chords", "as_curve"), [(4, False), (8, False), (16, False), (32, True)])
def test_a_bend_is_too_however_it_is_drawn(radius, chords, as_curve):
    arc = [15 + radius * 1j * (1 - 1j ** (step / chords)) for step in range(chords + 1)]
    expected = fastest((15, SPEED), (math.pi / 2 * radius, min(SPEED, math.radians(TURNING) * radius)), (15, SPEED))
    assert trip(road([0, *arc, arc[-1] + 15j], as_curve=as_curve)) == pytest.approx(expected, rel=0.05)


def test_a_load_keeps_off_an_edge_that_is_closed_to_it():
    plant = road([0, 20], vehicle={"clearance": 1})
    detour = {"from": "0", "to": "1", "name": "around", "via": [(10, 7.5)]}
    plant["edges"] = [plant["edges"][0] | {"name": "direct"}, *plant["edges"][1:], detour]
    assert trip(plant) == pytest.approx(20 / SPEED)
    plant["edges"][0]["loaded"] = False
    assert trip(plant) == pytest.approx(25 / SPEED)


def test_long_vehicles_pass_side_by_side_where_their_circles_would_not():
    points = {"P": (-9, 0), "A": (0, 0), "B": (40, 0), "Q": (49, 1.2), "C": (40, 1.2), "D": (0, 1.2)}
    points |= {"E": (-4, 9), "F": (44, -9)}
    site = {
        "problem": "plant",
        "nodes": [{"name": name, "x": x, "y": y} for name, (x, y) in points.items()],
        "edges": both_ways("PA", "AB", "QC", "CD", "DE", "BF", "AD"),
        "stations": {name: {"nodes": [name], "time": 5} for name in "ABCD"},
        "parking": ["P", "Q"], "vehicles": 2, "speed": 1, "vehicle": {"length": 2, "width": 1},
        "orders": [{"release": 0, "from": a, "to": b} for a, b in ("AB", "CD")],
    }  # fmt: skip
    result = solve(site)
    assert result.objective == pytest.approx(9 + 5 + 40 + 5)
    with pytest.raises(agvgym.RuleError, match="vehicles 0 and 1"):
        agvgym.check(site | {"vehicle": {"length": 2, "width": 1.3}}, result.solution)


def test_a_vehicle_draws_power_while_it_stands():
    battery = {"capacity": 100, "empty": 0.01, "loaded": 0.01, "standing": 5, "charge": 50}
    plant = road([0, 20], battery=battery, chargers=["1"], orders=[{"release": 3600, "from": "IN", "to": "OUT"}])
    assert solve(plant, "rule:charge_when_quiet=0").metrics["lowest_level"] == pytest.approx(95, abs=0.1)
    plant["orders"][0]["release"] = 100 * 3600
    assert solve(plant, "rule:charge_when_quiet=0").metrics["charges"] > 0
