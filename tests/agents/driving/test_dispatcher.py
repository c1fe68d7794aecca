from pathlib import Path
from random import Random

import pytest

import agvgym
from agvgym import InputError
from agvgym_agents import Dispatcher, solve
from agvgym_agents.driving.live.durable import DurableDispatcher
from tests.agents.driving.floor import BATTERY, Floor, grid, replay, sized
from tests.agvgym.plant.layouts import cramped, loop, tangled

STORED = Path(__file__).parents[2] / "stored/policies"


def released(dispatcher, vehicle):
    return [step for step in dispatcher.route(vehicle) if step.released]


@pytest.mark.parametrize("solver", ["rule:age=0.3", "policy", f"policy:path={STORED / 'plant-rule'}"])
def test_fed_a_simulated_day_it_decides_as_the_simulator_did(solver):
    plant = agvgym.generate("plant", 7, vehicles=5, hours=2, battery=1, battery_hours=0.3, stops=0)
    start = plant.orders[0].release
    plant = agvgym.load(
        plant, stops=[{"vehicle": n, "start": start + 700 * n + 99, "end": start + 900 * n + 150} for n in range(4)]
    )
    result, driven = solve(plant, solver), replay(plant, Dispatcher(plant, solver))
    assert result.metrics["charges"] > 3 and len(plant.orders) > 50
    for order, service, (vehicle, end) in zip(plant.orders, result.solution["orders"], driven, strict=True):
        assert vehicle == service["vehicle"]
        assert end == pytest.approx(service["drop"] + plant.stations[order.destination].time, abs=1e-5)


def test_the_clock_alone_releases_nothing_that_a_late_vehicle_may_hold():
    dispatcher = Dispatcher(loop(vehicles=2, edge=60, vehicle={"clearance": 2}), lead=1000)
    for name in "ab":
        dispatcher.add_order(name, "X", "Y")
    assert sorted(dispatcher.decide(0))[0][1:] == ("serve", "a")
    dispatcher.decide(100)
    before = [[step.node for step in released(dispatcher, vehicle)] for vehicle in (0, 1)]
    for now in 200, 10_000, 10**6:
        dispatcher.decide(now)
    assert [[step.node for step in released(dispatcher, vehicle)] for vehicle in (0, 1)] == before
    assert "N2" in before[0] and not {*before[0]} & {*before[1]}


def test_a_lost_vehicle_keeps_its_nodes_and_others_go_around_it_for_good():
    floor = Floor(plant := grid(), dispatcher := Dispatcher(plant, lead=6))
    dispatcher.add_order("first", "A", "B")
    [(vehicle, _, _)] = floor.tick()
    floor.do(vehicle, released(dispatcher, vehicle))
    dispatcher.decide(floor.now + 5)
    floor.now += 5
    kept = [step.node for step in released(dispatcher, vehicle)]
    assert dispatcher.report_fault(vehicle, "lost") == "first"
    floor.out.add(vehicle)
    for number in range(12):
        dispatcher.add_order(str(number), *("AB", "BA")[number % 2])
    floor.serve(["first", *map(str, range(12))], ticks=600)
    assert [step.node for step in released(dispatcher, vehicle)] == kept and len(kept) > 1


def test_an_order_that_a_lost_vehicle_cuts_off_waits_and_ties_up_no_other():
    plant = agvgym.load(grid(), stations={"C": {"nodes": ["22"], "time": 10}})
    floor = Floor(plant, dispatcher := Dispatcher(plant))
    dispatcher.add_order("first", "A", "B")
    while not any(floor.loads):
        floor.tick(1)
    dispatcher.report_fault(vehicle := floor.loads.index("first"), "lost")
    floor.out.add(vehicle)
    assert dispatcher.route(vehicle)[0].node == "04"
    for number in range(8):
        dispatcher.add_order(str(number), "ACAB"[number % 4], "CBBC"[number % 4])
    floor.serve("1357", ticks=300)
    assert [errand for _ in range(300) for errand in floor.tick() if errand.kind == "serve"] == []
    dispatcher.report_fault(vehicle, None)
    floor.out.clear()
    floor.serve(["first", *"0246"])


def test_a_released_pickup_is_taken_back_only_from_a_vehicle_that_has_halted():
    dispatcher = Dispatcher(grid(), lead=1000)
    dispatcher.add_order("a", "A", "B")
    [(vehicle, _, _)] = dispatcher.decide(0)
    assert not dispatcher.add_order("a", "B", "A") and not dispatcher.cancel_order("a")
    assert [dispatcher.report_fault(vehicle, fault) for fault in ("stopped", "lost", "halted")] == [None, None, "a"]
    assert not any(step.action for step in dispatcher.route(vehicle))
    dispatcher.report_fault(vehicle, None)
    assert [errand.target for errand in dispatcher.decide(1)] == ["a"]


def test_a_cancelled_order_is_never_driven():
    floor = Floor(plant := grid(), dispatcher := Dispatcher(plant))
    for name in "abcdef":
        dispatcher.add_order(name, "A", "B")
    assert dispatcher.cancel_order("f")
    assert "a" in [errand.target for errand in floor.tick()]
    assert dispatcher.cancel_order("a") and dispatcher.cancel_order("d") and dispatcher.cancel_order("d")
    floor.serve("bce")
    for _ in range(100):
        floor.tick()
    assert {name for _, name in floor.handled} == set("bce") and not dispatcher.cancel_order("b")


@pytest.mark.parametrize("share", [0, 0.2])
def test_a_vehicle_that_reports_a_low_battery_is_sent_to_charge(share):
    dispatcher = Dispatcher(agvgym.load(grid(), chargers=["P4"], battery=BATTERY))
    dispatcher.report(1, "P1", battery=0.995)
    assert dispatcher.decide(0) == []
    dispatcher.report(1, "P1", battery=share)
    assert dispatcher.decide(1) == [(1, "charge", "P4")]


def test_vehicles_may_start_elsewhere_and_a_load_goes_on_after_a_drive_by_hand():
    floor = Floor(plant := grid(), dispatcher := Dispatcher(plant))
    dispatcher.relocate(0, "P1")
    assert [dispatcher.route(vehicle)[0].node for vehicle in range(3)] == ["P1", "P0", "P2"]
    with pytest.raises(InputError, match="kept for another"):
        dispatcher.relocate(2, "P1")
    dispatcher.add_order("a", "A", "B")
    while not any(floor.loads):
        floor.tick()
    dispatcher.relocate(vehicle := floor.loads.index("a"), "P3")
    floor.released[vehicle].clear()
    floor.serve("a")
    assert floor.handled == {("pick", "a"): 1, ("drop", "a"): 1}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda d: d.report(0, "22"), "reports '22', and may only be on P0"),
        (lambda d: d.report(0, "P0", loaded=True), "'P0' with a load"),
        (lambda d: d.report(3, "P0"), "no vehicle 3"),
        (lambda d: d.report(0, "P0", battery=80), "share from 0 to 1"),
        (lambda d: d.report_fault(0, "halt"), "did you mean 'halted'"),
        (lambda d: d.add_order("a", "A", "C"), "unknown station 'C'"),
        (lambda d: d.add_order("a", "A", "B", weight=0), "weight"),
        (lambda d: d.cancel_order("a"), "no order 'a'"),
        (lambda d: d.relocate(0, "22"), "neither a parking place nor a charger"),
        (lambda d: (d.decide(5), d.decide(4)), "the time 4"),
        (lambda _: Dispatcher(grid(), "search"), "only `rule` and `policy`"),
        (lambda _: Dispatcher(grid(), "rule:speed=1"), "unknown option 'speed'"),
        (lambda _: Dispatcher(agvgym.load(grid(), traffic=False)), "traffic is false"),
        (lambda _: Dispatcher(agvgym.load(grid(), vehicle={"clearance": None})), "kept apart by their size"),
        (lambda _: Dispatcher(agvgym.load(grid(), vehicles=6)), "bay-1 were invented"),
        (lambda _: Dispatcher("cell-10"), "only a plant"),
    ],
)
def test_what_cannot_be_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call(Dispatcher(grid()))


def until_work(steps):
    """As much as one order of VDA 5050 holds."""
    for step in steps:
        yield step
        if step.action:
            return


def weather(plant, seed):
    """Random delays, faults, cancellations, batteries and crashes. Returns whether a restart needed a person."""
    stuck = False
    r, orders, names = Random(seed), list(enumerate(plant.orders)), []
    floor = Floor(plant, live := DurableDispatcher(plant, lead=(lead := r.choice([0, 3, 1000]))), seed)
    for _ in range(200):
        vehicle, luck = r.randrange(plant.vehicles), r.random()
        if orders and r.random() < 0.15:
            number, order = orders.pop()
            live.add_order(str(number), order.origin, order.destination, weight=order.weight)
            names.append(str(number))
        if luck < 0.15:
            live.report_fault(vehicle, r.choice(["stopped", "lost", "halted"]) if luck < 0.03 else None)
            (floor.out.add if luck < 0.03 else floor.out.discard)(vehicle)
        elif luck < 0.18:
            for name in [name for name in names if not floor.handled["pick", name]][:1]:
                names = [other for other in names if other != name] if live.cancel_order(name) else names
        elif luck < 0.3:
            live.report(vehicle, live.route(vehicle)[0].node, bool(floor.loads[vehicle]), r.random())
        floor.tick(r.choice([0, 0.5, 5, 50]))
        if r.random() < 0.03:
            ways = [list(until_work(live.released(vehicle))) for vehicle in range(plant.vehicles)]
            heir = DurableDispatcher(plant, lead=lead)
            for name in (name for name in names if not floor.handled["drop", name]):
                heir.add_order(name, plant.orders[int(name)].origin, plant.orders[int(name)].destination)
            try:
                heir.resume(ways, {vehicle: load for vehicle, load in enumerate(floor.loads) if load}, floor.now)
            except InputError as error:
                assert "block each other" in str(error)
                stuck = True
                continue
            floor.dispatcher, floor.released, live = heir, [[] for _ in ways], heir
            for vehicle in range(plant.vehicles):
                live.report_fault(vehicle, "lost" if vehicle in floor.out else None)
    for vehicle in range(plant.vehicles):
        live.report_fault(vehicle, None)
    floor.out.clear()
    floor.serve(names, ticks=20_000)
    assert floor.handled == {(action, name): 1 for name in names for action in ("pick", "drop")}
    return stuck


@pytest.mark.parametrize("layout", [cramped, tangled])
def test_whatever_happens_vehicles_keep_apart_and_each_order_is_served_once(layout):
    assert sum(weather(plant, seed) for seed in range(8) if (plant := sized(layout(seed)))) <= 1


def test_vehicles_follow_each_other_along_a_long_edge_unless_they_take_no_waypoints():
    orders, ends = [{"release": 0, "from": "W", "to": "X"}] * 4, {}
    for waits in True, False:
        plant = agvgym.load(loop(60, vehicle={"clearance": 1.5, "waits_on_edges": waits}, orders=orders))
        ends[waits] = max(end for _, end in replay(plant, Dispatcher(plant)))
        assert ends[waits] == pytest.approx(solve(plant).metrics["longest"])
    assert ends[False] > 1.5 * ends[True]


def test_a_waypoint_has_a_position_on_its_edge():
    dispatcher = Dispatcher(loop(60, 1, vehicle={"clearance": 2}))
    dispatcher.add_order("a", "X", "Y")
    dispatcher.decide(0)
    step = released(dispatcher, 0)[-1]
    assert (step.edge, step.share) == (("P0", "N1", 0), pytest.approx(0.25))
    assert dispatcher.position(step) == pytest.approx((60 + 6 * 3**0.5 / 2, 3))


def test_time_moves_on_while_a_vehicle_is_late():
    dispatcher, now = Dispatcher(grid(), lead=10), 0.0
    dispatcher.add_order("a", "A", "B")
    for _ in range(200):
        dispatcher.decide(now)
        now = min(dispatcher.next_time, now + 1)
    assert now > 30
