"""Vehicles that obey a `Dispatcher`, with no protocol between."""

import math
from collections import Counter
from itertools import combinations
from random import Random

import numpy as np

import agvgym
from agvgym_agents.driving.live.routes import visits_of
from tests.agvgym.plant.layouts import both_ways

BATTERY = {"capacity": 100, "reserve": 5, "empty": 100, "loaded": 100, "charge": 1000}


def sized(plant):
    """None for one that real vehicles cannot drive."""
    return agvgym.load(plant, vehicle=plant.footprint.to_dict()) if plant.traffic and plant.footprint.diameter else None


def grid():
    """Five by five two-way nodes, with a station at two corners, and parking along one side."""
    nodes = [{"name": f"{x}{y}", "x": 10 * x, "y": 10 * y} for x in range(5) for y in range(5)]
    nodes += [{"name": f"P{x}", "x": 10 * x, "y": -10} for x in range(5)]
    pairs = [
        pair for a in range(4) for b in range(5) for pair in ((f"{a}{b}", f"{a + 1}{b}"), (f"{b}{a}", f"{b}{a + 1}"))
    ]
    edges = both_ways(*pairs, *((f"P{x}", f"{x}0") for x in range(5)))
    stations = {"A": {"nodes": ["04"], "time": 10}, "B": {"nodes": ["44"], "time": 10}}
    keys = {"parking": [f"P{x}" for x in range(5)], "vehicles": 3, "speed": 2, "vehicle": {"clearance": 2}}
    return agvgym.load({"problem": "plant", "nodes": nodes, "edges": edges, "stations": stations} | keys)


class Floor:
    """At each tick, each vehicle does some of its released steps, or none. It asserts that they keep apart."""

    def __init__(self, plant, dispatcher, seed=0):
        self.plant, self.dispatcher, self.random, self.now = plant, dispatcher, Random(seed), 0.0
        self.track = plant.layout.track
        self.loads, self.out, self.handled = [None] * plant.vehicles, set(), Counter()
        self.released = [[] for _ in self.loads]

    def tick(self, seconds=5.0):
        self.now += seconds
        for vehicle in set(range(len(self.loads))) - self.out:
            steps = [step for step in self.dispatcher.route(vehicle) if step.released]
            self.do(vehicle, steps[: self.random.choice([1, 2, 2, 3, 9])])
        errands = self.dispatcher.decide(self.now)
        self.assert_apart()
        return errands

    def do(self, vehicle, steps):
        for step in steps:
            if step.order:
                assert self.loads[vehicle] == (None if step.action == "pick" else step.order)
                self.loads[vehicle] = step.order if step.action == "pick" else None
                self.handled[step.action, step.order] += 1
        self.dispatcher.report(vehicle, step.node, bool(self.loads[vehicle]), step=step.number)

    def assert_apart(self):
        held, state = np.zeros((len(self.loads), len(self.track.lane_spots))), self.dispatcher._state
        for vehicle, before in enumerate(self.released):
            steps = [step for step in self.dispatcher.route(vehicle) if step.released]
            drives = [(step.number, step.node) for step in steps[1:] if not step.action]
            assert {drive for drive in before if drive[0] > steps[0].number} <= set(drives)
            plan, before[:] = state.plans[vehicle], drives
            held[vehicle, visits_of(state, vehicle, plan["reached"], plan["granted"])["spot"]] = 1
        assert not any(one @ (other + self.track.near @ other) for one, other in combinations(held, 2))
        assert ((held @ self.track.zones > 0).sum(axis=0) <= self.track.capacities).all()

    def serve(self, names, ticks=5000):
        for _ in range(ticks):
            if all(self.handled["drop", name] for name in names):
                return
            self.tick()
        raise AssertionError(f"not served: {[name for name in names if not self.handled['drop', name]]}")


def replay(plant, dispatcher):
    """Exact vehicles, with the plant's orders and stops. Returns who served each order, and when it was dropped."""
    orders = sorted(enumerate(plant.orders), key=lambda pair: pair[1].release)[::-1]
    stops = [(time, s.vehicle, fault) for s in plant.stops for time, fault in ((s.start, "stopped"), (s.end, None))]
    stops, loaded, served, now = sorted(stops, key=lambda stop: -stop[0]), [False] * plant.vehicles, {}, 0.0
    while len(served) < len(plant.orders):
        ways = [[s for s in dispatcher.route(v)[1:] if s.released and s.action != "charge"] for v in range(len(loaded))]
        moments = [dispatcher.next_time, *(way[0].time for way in ways if way)]
        now = max(now, min(*moments, *(o.release for _, o in orders[-1:]), *(s[0] for s in stops[-1:]), math.inf))
        for vehicle, way in enumerate(ways):
            for step in (step for step in way if step.time <= now + 1e-7):
                loaded[vehicle] ^= bool(step.order)
                dispatcher.report(vehicle, step.node, loaded[vehicle], step=step.number)
                served |= {int(step.order): (vehicle, step.time)} if step.action == "drop" else {}
        while stops and stops[-1][0] <= now:
            dispatcher.report_fault(*stops.pop()[1:])
        while orders and orders[-1][1].release <= now:
            number, order = orders.pop()
            dispatcher.add_order(str(number), order.origin, order.destination, due=order.due, weight=order.weight)
        dispatcher.decide(now)
    return [served[number] for number in range(len(served))]
