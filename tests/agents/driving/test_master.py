import json

import pytest

import agvgym
from agvgym_agents.driving.emulation.emulator import Mishaps
from agvgym_agents.driving.emulation.vehicle import Vehicle
from tests.agents.driving.air import Air
from tests.agents.driving.floor import BATTERY, grid
from tests.agvgym.plant.layouts import cramped, tangled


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
    for plant, seed in ((plant, seed) for seed in range(4) if (plant := layout(seed)).traffic):
        air = on_air(
            plant.meeting([o.model_copy(update={"name": None}) for o in plant.orders[:8]]),
            mishaps=Mishaps(0.3, 0.2, 0.1, 30, seed),
        )
        air.until(lambda air=air: (air.random.random() < 0.004 and air.restart()) or air.master.desk.is_clear)
        assert_served_once(air)
        assert "paused" not in alerts(air)


def test_a_vehicle_in_a_fatal_error_gives_up_even_a_released_pickup(on_air):
    air = on_air(stations={"A": {"nodes": ["04", "24"], "time": 10}})
    with_a_released_pickup(air).trouble = "error"
    assert_served_once(air)
    assert "cancelOrder" in str(air.sent) and "its order log-0 goes to another" in alerts(air)


def test_a_silent_vehicle_keeps_a_released_pickup_which_it_may_have_made(on_air):
    air = on_air(stations={"A": {"nodes": ["04", "24"], "time": 10}})
    (vehicle := with_a_released_pickup(air)).trouble = "silent"
    air.until(lambda: air.now > 2000)
    assert vehicle.body.load == "log-0" and alerts(air) == "it is silent"
    vehicle.trouble = None
    assert_served_once(air)


def test_a_vehicle_that_is_driven_off_by_hand_pauses_the_fleet_until_it_is_parked(on_air):
    air = on_air(orders=3)
    air.until(lambda: any(each.body.load for each in air.vehicles))
    (vehicle := next(each for each in air.vehicles if each.body.load)).trouble = "manual"
    air.until(lambda: not vehicle.way)
    air.carry(vehicle, "42")
    air.until(lambda: all(each.is_paused for each in air.vehicles))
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


def test_a_factsheet_limits_orders_and_shows_what_does_not_fit(on_air):
    air = on_air()
    limits = {"maxArrayLens": {"order.nodes": 4}, "timing": {"minOrderInterval": 1}}
    sheet = {"protocolLimits": limits, "protocolFeatures": {"agvActions": [{"actionType": "pick"}]}}
    air.line.send("uagv/v2/agvgym/0/factsheet", json.dumps(sheet | {"physicalParameters": {"speedMax": 1.5}}))
    assert_served_once(air)
    assert max(len(order["nodes"]) for order in sent(air, "/0/order")) == 4
    assert "gives 1.5 m/s" in alerts(air) and "no action drop" in alerts(air)


def test_on_a_changed_site_it_keeps_the_orders_but_no_load(on_air):
    air = on_air(orders=5)
    air.until(lambda: any(each.body.load for each in air.vehicles) and air.master.desk.counts["picked"])
    site, air.plant = air.plant, agvgym.load(air.plant, speed=3)
    with pytest.raises(agvgym.InputError, match="is on a vehicle"):
        air.restart()
    air.plant = site
    air.restart()
    assert_served_once(air)
    air.until(lambda: not any(link.command for link in air.master.links))
    for vehicle in air.vehicles:
        vehicle.trouble = "error"
    air.until(lambda: alerts(air).count("emulatedFault") == 3)
    air.line.send("agvgym/orders", json.dumps({"id": "late", "from": "B", "to": "A"}))
    air.until(lambda: not air.master.desk.is_clear)
    for vehicle in air.vehicles:
        vehicle.trouble = None
    air.plant = agvgym.load(site, speed=3)
    air.restart()
    air.until(lambda: air.master.desk.is_clear)
    assert air.emulator.tally.drops["late"] == 1
