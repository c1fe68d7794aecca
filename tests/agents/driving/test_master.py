import json

import pytest

import agvgym
from agvgym_agents import solve
from agvgym_agents.driving.emulation import telling
from agvgym_agents.driving.emulation.emulator import Mishaps
from agvgym_agents.driving.emulation.troubles import TROUBLES
from agvgym_agents.driving.emulation.vehicle import Vehicle
from tests.agents.driving.air import Air
from tests.agents.driving.floor import BATTERY, grid, sized
from tests.agvgym.plant.layouts import cramped, loop, stream, tangled


@pytest.fixture
def on_air(monkeypatch, tmp_path):
    made = []

    def make(plant=None, orders=1, mishaps=None, **keys):
        plant = plant or agvgym.load(grid(), orders=[{"release": 0, "from": "A", "to": "B"}] * orders, **keys)
        made.append(Air(monkeypatch, tmp_path / str(len(made)), plant, mishaps or Mishaps(), is_slow=bool(mishaps)))
        return made[-1]

    yield make
    for air in made:
        air.close()


def sent(air, name):
    return [json.loads(payload) for topic, payload in air.sent if topic.endswith(name)]


def alerts(air):
    return " | ".join(alert["text"] for alert in sent(air, "alerts"))


def assert_served_once(air):
    air.until(lambda: air.master.desk.is_clear)
    tally, once = air.emulator.tally, {f"log-{number}": 1 for number in range(len(air.plant.orders))}
    assert (tally.picks, tally.drops, tally.collisions) == (once, once, 0)


def with_a_released_pickup(air):
    def found():
        return next((each for each in air.vehicles if "WAITING" in each.statuses.values()), None)

    air.until(found)
    return found()


@pytest.mark.parametrize("layout", [cramped, tangled])
def test_late_and_lost_messages_faults_and_crashes_cost_only_time(on_air, layout):
    for plant, seed in ((plant, seed) for seed in range(4) if (plant := sized(layout(seed)))):
        air = on_air(
            plant.meeting([o.model_copy(update={"name": None}) for o in plant.orders[:8]]),
            mishaps=Mishaps(0.3, 0.2, 0.1, 30, seed),
        )
        air.until(lambda air=air: (air.random.random() < 0.004 and air.restart()) or air.master.desk.is_clear)
        assert_served_once(air)
        assert "the fleet is paused" not in alerts(air)


def test_a_vehicle_in_a_fatal_error_gives_up_even_a_released_pickup(on_air):
    air = on_air(stations={"A": {"nodes": ["04", "24"], "time": 10}})
    with_a_released_pickup(air).trouble = "error"
    assert_served_once(air)
    assert "cancelOrder" in str(air.sent) and "its order log-0 goes to another" in alerts(air)


def test_a_silent_vehicle_keeps_a_released_pickup_which_it_may_have_made(on_air):
    air = on_air(stations={"A": {"nodes": ["04", "24"], "time": 10}})
    (vehicle := with_a_released_pickup(air)).trouble = "silent"
    air.until(lambda: air.now > 2000)
    assert vehicle.body.load == "log-0" and alerts(air).endswith("it is silent")
    vehicle.trouble = None
    assert_served_once(air)


def test_a_vehicle_that_is_driven_off_by_hand_pauses_the_fleet_until_it_is_parked(on_air):
    air = on_air(orders=3)
    air.until(lambda: any(each.body.load for each in air.vehicles))
    (vehicle := next(each for each in air.vehicles if each.body.load)).trouble = "manual"
    air.until(lambda: not vehicle.way)
    air.carry(vehicle, "42")
    air.until(lambda: all(each.is_paused for each in air.vehicles if each is not vehicle))
    assert "it reports '42', and may only be on" in alerts(air)
    air.restart()
    air.carry(vehicle, "P4")
    vehicle.trouble = None
    assert_served_once(air)


def test_a_vehicle_that_restarts_with_its_load_goes_on(on_air):
    air = on_air()
    air.until(lambda: any(each.body.load and each.body.node == "24" for each in air.vehicles))
    vehicle = next(each for each in air.vehicles if each.body.load)
    vehicle.is_paused = True
    air.until(lambda: not vehicle.is_driving)
    vehicle.order, vehicle.update, vehicle.sequence, vehicle.way, vehicle.is_paused = "", 0, 0, [], False
    assert_served_once(air)


def test_a_failed_action_is_tried_again(on_air, monkeypatch):
    failures, works = ["drop", "pick"], Vehicle._end_action

    def fails_once(self, now):
        if failures[-1:] != [self.work[0].action_type]:
            return works(self, now)
        self.statuses[self.work.pop(0).action_id] = failures.pop() and "FAILED"

    monkeypatch.setattr(Vehicle, "_end_action", fails_once)
    assert_served_once(air := on_air())
    assert "its pick at 04 has failed" in alerts(air) and "its drop at 44 has failed" in alerts(air)


def test_vehicles_begin_on_any_parking_place_or_charger(on_air):
    air = on_air(orders=3, chargers=["P4"], parking=["P0", "P1", "P2", "P3"], battery=BATTERY)
    for number, node in (0, "P4"), (1, "P0"), (2, "P1"):
        air.carry(air.vehicles[number], node)
    assert_served_once(air)
    assert alerts(air) == ""


def with_factsheet(monkeypatch, **parts):
    usual = telling.factsheet
    monkeypatch.setattr(telling, "factsheet", lambda *args: usual(*args) | parts)


def test_orders_keep_to_a_factsheet_and_the_operator_hears_what_does_not_fit(on_air, monkeypatch):
    limits = {"maxArrayLens": {"order.edges": 3}, "maxStringLens": {"idLen": 8}, "timing": {"minOrderInterval": 1}}
    needs = [{"actionType": "pick", "actionParameters": [{"key": "loadId"}, {"key": "height"}]}]
    theta = [{"parameter": "order.nodes.nodePosition.theta", "support": "REQUIRED"}]
    features = {"agvActions": needs, "optionalParameters": theta}
    with_factsheet(monkeypatch, protocolLimits=limits, protocolFeatures=features, physicalParameters={"speedMax": 1.5})
    assert_served_once(air := on_air(edges=[edge | {"speed": 2} for edge in grid().to_dict()["edges"]]))
    orders = sent(air, "/order")
    assert max(len(order["edges"]) for order in orders) == 3 and {len(order["orderId"]) for order in orders} == {8}
    assert all("theta" in node["nodePosition"] for order in orders for node in order["nodes"])
    assert "maxSpeed" not in str(orders) and "maximumSpeed" not in str(orders)
    assert all(words in alerts(air) for words in ("gives 1.5 m/s", "no action drop", "needs height", "maxSpeed"))


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ({"physicalParameters": {"length": 2.5, "width": 1}}, "it is 2.5 m by 1 m"),
        ({"typeSpecification": {"navigationTypes": ["PHYSICAL_LINE_GUIDED"]}}, "waits_on_edges=false"),
    ],
)
def test_a_vehicle_that_the_site_does_not_fit_gets_no_order(on_air, monkeypatch, part, cause):
    with_factsheet(monkeypatch, **part)
    (air := on_air()).until(lambda: air.now > 1100)
    assert cause in alerts(air) and not sent(air, "/order")


def test_orders_carry_the_sites_own_ids_curves_and_parameters(on_air):
    site = grid().to_dict()
    nodes = [node | {"map": "hall", "actions": {"pick": {"height": 1.2}}} for node in site["nodes"]]
    edges = [edge | {"name": f"e{number}"} for number, edge in enumerate(site["edges"])]
    bowed = [edge | {"via": [[-1, -5]]} if "P0" in edge.values() else edge for edge in edges]
    assert_served_once(air := on_air(nodes=nodes, edges=bowed))
    orders = sent(air, "/order")
    assert {node["nodePosition"]["mapId"] for order in orders for node in order["nodes"]} == {"hall"}
    ids = [[edge["edgeId"] for edge in order["edges"]] for order in orders]
    assert {name.partition(":")[0] for names in ids for name in names} <= {edge["name"] for edge in edges}
    assert ":" in str(ids) and all(len(set(names)) == len(names) for names in ids)
    assert "{'x': -1.0, 'y': -5.0, 'weight': 1}" in str(orders) and "{'key': 'height', 'value': 1.2}" in str(orders)
    assert alerts(air) == ""


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_vehicle_in_trouble_gets_only_what_the_standard_allows_and_pauses_no_other(on_air, trouble):
    air = on_air(orders=4)
    vehicle = air.vehicles[2]  # of version 3.0
    air.until(lambda: vehicle.is_driving)
    vehicle.trouble, start = trouble, air.now
    air.until(lambda: air.now > start + 40)
    before = len(air.sent)
    air.until(lambda: air.now > start + 140)
    told = {topic.rpartition("/")[2] for topic, _ in air.sent[before:] if "/2/" in topic} & {"order", "instantActions"}
    assert not told or trouble not in ("manual", "service", "teach-in", "start-up", "hibernating", "intervened")
    assert "order" not in told or trouble not in ("error", "emergency stop")
    assert "agvgym/2" in str(sent(air, "alerts")) or trouble == "semi-automatic"
    vehicle.trouble = None
    assert_served_once(air)
    assert "startPause" not in str(air.sent)


def test_a_passer_by_costs_no_order_and_a_long_blockage_is_told(on_air):
    air = on_air()
    with_a_released_pickup(air).trouble, start = "passer-by", air.now
    air.until(lambda: air.now > start + 10)
    assert alerts(air) == ""
    air.until(lambda: "something is in its way" in alerts(air), ticks=200)
    assert "cancelOrder" not in str(air.sent)


def test_an_error_that_returns_is_told_again(on_air):
    air = on_air()
    for number, trouble in enumerate(["urgent", None, "urgent"], 1):
        air.vehicles[2].trouble = trouble
        air.until(lambda number=number: air.now > 1000 + 100 * number)
    assert alerts(air).count("URGENT") == 2


def test_a_pause_that_a_person_has_set_is_not_lifted(on_air):
    air = on_air()
    air.vehicles[2].is_paused = True
    air.until(lambda: air.now > 1005)
    air.carry(air.vehicles[1], "33")
    air.until(lambda: air.vehicles[0].is_paused)
    air.carry(air.vehicles[1], "P1")
    assert_served_once(air)
    assert air.vehicles[2].is_paused and not air.vehicles[0].is_paused


@pytest.mark.parametrize(("x", "on", "strays"), [(0.9, "site", False), (1.5, "site", True), (0, "up", True)])
def test_a_position_counts_on_its_own_map_and_within_the_tolerance(on_air, x, on, strays):
    site = grid().to_dict()
    nodes = [*site["nodes"], {"name": "U", "x": 0, "y": -10, "level": "up"}]
    air = on_air(nodes=nodes, vehicles=1)
    air.vehicles[0].is_paused, air.vehicles[0].body.map = True, on
    air.vehicles[0].body.motion.put(complex(x, -10))
    air.until(lambda: air.now > 1010)
    assert ("off its way" in alerts(air)) == strays


def test_after_a_change_of_the_site_it_goes_on_with_the_loads_on_board(on_air):
    air = on_air(orders=5)
    air.until(lambda: air.master.desk.counts["picked"] == 2 and all(each.is_driving for each in air.vehicles[:2]))
    air.plant = agvgym.load(air.plant, vehicle={"clearance": 2.5, "acceleration": 1})
    air.restart()
    assert_served_once(air)


def test_odd_orders_are_answered_and_none_is_fatal(on_air):
    later = [{"release": release, "from": "A", "to": "B"} for release in (0, 500)]
    air = on_air(agvgym.load(grid(), orders=later))
    far = {"id": "far", "from": "A", "to": "B", "due_in": 10**9}
    for request in far, far | {"id": "log-1"}, {"id": "far", "query": True}, {"id": "x", "query": True}:
        air.line.send("agvgym/orders", json.dumps(request))
    air.until(lambda: air.now > 1005)
    answers = [(each["id"], each["status"]) for each in sent(air, "progress") if each["id"] != "log-0"]
    assert answers[:4] == [("far", "accepted"), ("log-1", "refused"), ("far", "accepted"), ("x", "unknown")]
    air.restart()
    air.until(lambda: air.master.desk.is_clear)
    assert air.emulator.tally.drops.total() == 3


def test_the_operator_hears_of_a_lost_broker_and_of_a_full_queue(on_air):
    (air := on_air()).until(lambda: air.master.clock)
    air.line.is_up = False
    air.tick()
    air.line.is_up, air.line.sessions = True, 2
    for _ in range(1000):
        air.line.send("agvgym/orders", json.dumps({"id": "a", "query": True}))
    air.until(lambda: "max_queued_messages" in alerts(air), ticks=10)
    assert "the broker is lost" in alerts(air)


@pytest.mark.parametrize("edge", [2, 60])
def test_driven_service_is_as_simulated(on_air, edge):
    vehicle = {"clearance": 1.5, "acceleration": 0.5, "turning": 45}
    air = on_air(agvgym.load(loop(edge, vehicle=vehicle, orders=stream(16, 70))))
    air.until(lambda: air.master.clock and air.master.desk.is_clear)
    [driven] = air.store.run("SELECT avg(dropped - release) FROM orders").fetchone()
    assert driven == pytest.approx(solve(air.plant).objective, rel=0.05)
