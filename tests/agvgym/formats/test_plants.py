import json
from collections import Counter
from datetime import datetime

import openpyxl
import pytest

import agvgym
from agvgym_agents import solve
from tests.agvgym.plant.layouts import PLANT

NEEDS = {"vehicles": 2, "speed": 1, "handling": 10}
SIZED = NEEDS | {"vehicle": {"clearance": 0.5}}


@pytest.fixture
def read(tmp_path):
    def read(*texts, **settings):
        files = [tmp_path / f"orders{number}.csv" for number in range(len(texts))]
        for file, text in zip(files, texts):
            file.write_text(text)
        return agvgym.load(PLANT, orders=files, **settings)

    return read


@pytest.mark.parametrize(
    ("text", "release"),
    [
        ("release,from,to\n90.5,IN,OUT", 90.5),
        ("Remark;To;From;Release (min)\nurgent;out;in;1,5", 90),
        ("release_h,origin,destination\n2,IN,OUT", 7200),
        ("release,from,to\n26:01:30,IN,OUT", 93_690),
        ("release,from,to\n2024-03-05 01:00:30,IN,OUT", 3630),
        ("timestamp,from,to\n2024-03-05T01:00:30+02:00,IN,OUT", 3630),
        ("Datum;Uhrzeit;Von;Nach\n05.03.2024;01:00:30;IN;OUT", 3630),
        ("release,from,to\n3/25/2024 1:00 PM,IN,OUT", 13 * 3600),
        ("release,from,to\n1709600430,IN,OUT", 3630),
    ],
)
def test_a_release_however_it_is_written(read, text, release):
    [order] = read(text).orders
    assert (order.release, order.origin, order.destination) == (release, "IN", "OUT")


def test_several_logs_share_the_midnight_before_the_first(read, caplog):
    plant = read(
        "release,from,to,due,weight\n2024-03-06 00:10,IN,OUT,2024-03-06 01:00,7",
        "release,from,to\n2024-03-05 23:00,OUT,IN",
    )
    assert [(order.release, order.due) for order in plant.orders] == [(87_000, 90_000), (82_800, None)]
    assert plant.start == datetime(2024, 3, 5) and "not used: weight" in caplog.text
    assert agvgym.load(json.loads(json.dumps(plant.to_dict()))) == plant


@pytest.mark.parametrize("text", ["14 Jan 2021 06:00:10", "14-JAN-2021 06:00:10", "January 14, 2021 6:00:10 AM"])
def test_a_month_may_be_named(tmp_path, text):
    (tmp_path / "log.csv").write_text(f"release;from;to\n{text};IN;OUT")
    plant = agvgym.load(PLANT, orders=tmp_path / "log.csv")
    assert (plant.start, plant.orders[0].release) == (datetime(2021, 1, 14), 21_610)


def test_a_workbook_with_real_dates(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Release", "From", "To"], [datetime(2024, 3, 5, 6, 30), "IN", "OUT"]:
        book.active.append(row)
    book.save(tmp_path / "orders.xlsx")
    assert agvgym.load(PLANT, orders=tmp_path / "orders.xlsx").orders[0].release == 23_400


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("release,from,to\n03/04/2024 10:00,IN,OUT", "dates=day-first"),
        ("release,from,to\n1,IN,OUT\n2,IN,OTU", "orders0.csv: line 3: unknown station 'OTU'"),
        ("release,from,to\n2024-02-30 10:00,IN,OUT", "line 2: .* is not a date"),
        ("release,from,to\n5,IN,OUT\n2024-02-03 10:00,IN,OUT", "mix numbers and dates"),
        ("release,from,to\n44210.25,IN,OUT\n44211.5,IN,OUT", "number of a date"),
        ("from,to\nIN,OUT", "lacks the column.*release"),
        ("a,b\n1,2", "expected the columns"),
    ],
)
def test_a_bad_log_is_refused(read, text, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        read(text)


def test_orders_are_drawn_from_a_chart_of_hourly_rates(read):
    orders = read(",IN,OUT\nIN,,30\nOUT,10,", days=10).orders
    assert [sum(order.origin == name for order in orders) / 240 for name in ("IN", "OUT")] == pytest.approx(
        [30, 10], rel=0.06
    )


def test_a_chart_has_shifts_and_peaks(read):
    orders = read(",IN,OUT\nIN,,60\nOUT,,", days=20, shifts="06:00-14:00", peaks="10:00-12:00x3").orders
    hours = Counter(int(order.release // 3600 % 24) for order in orders)
    assert set(hours) == set(range(6, 14)) and len(orders) == pytest.approx(20 * 8 * 60, rel=0.03)
    assert hours[10] / hours[6] == pytest.approx(3, rel=0.12)
    with pytest.raises(agvgym.InputError, match="shifts: expected times of day"):
        read(",IN,OUT\nIN,,60\nOUT,,", shifts="early")


def test_too_little_parking_gets_side_bays(caplog):
    plant = agvgym.load(PLANT, vehicles=5, battery=None)
    assert len(plant.parking) == 5 and "invented 3 side bay(s)" in caplog.text and solve(plant).status
    assert sum(node.invented for node in agvgym.load(plant.to_dict()).nodes) == 3


def test_a_free_dead_end_is_parking_before_a_bay_is_invented():
    plant = agvgym.load(PLANT | {"parking": ["P"]}, vehicles=2)
    assert plant.parking == ("P", "Q") and not any(node.invented for node in plant.nodes)


def test_lif_is_read_leniently(tmp_path, caplog):
    def node(name, x, *actions):
        own = {"vehicleTypeId": "T", "actions": [{"actionType": action} for action in actions]}
        return {"nodeId": name, "nodePosition": {"x": str(x), "y": 0}, "vehicleTypeNodeProperties": [own]}

    def edge(a, b):
        own = {"vehicleTypeId": "T", "maxSpeed": "0.5", "loadRestriction": {"loaded": "C" not in (a, b)}}
        return {"edgeId": a + b, "startNodeId": a, "endNodeId": b, "vehicleTypeEdgeProperties": [own]}

    nodes = [node("A", 0, "pick"), node("B", 5), node("C", 9, "startCharging")]
    edges = [edge(*ends) for ends in ("AB", "BA", "BC", "CB")]
    layouts = [{"nodes": nodes, "edges": edges}, {"stations": [{"stationId": "S", "interactionNodeIds": ["B"]}]}]
    (file := tmp_path / "site.json").write_text(json.dumps({"layouts": layouts}))
    with pytest.raises(agvgym.InputError, match=r"(?s)vehicles=N.*vehicle.length=METRES.*handling=SECONDS"):
        agvgym.load(file)
    plant = agvgym.load(file, **SIZED)
    assert (list(plant.stations), plant.chargers, plant.edges[0].speed) == (["A", "S"], ("C",), 0.5)
    assert [(edge.name, edge.loaded) for edge in plant.edges[1:3]] == [("BA", True), ("BC", False)]
    assert "invented 2 side bay" in caplog.text


OPENTCS = """<?xml version="1.0"?><model name="M">
<point name="A" positionX="0" positionY="0"/><point name="B" positionX="4000" positionY="0" type="PARK_POSITION"/>
<point name="C" positionX="8000" positionY="0"/><point name="P" positionX="0" positionY="2000" type="PARK_POSITION"/>
<path sourcePoint="A" destinationPoint="B" length="5000" maxVelocity="1000" maxReverseVelocity="500"/>
<path sourcePoint="B" destinationPoint="C" length="4000" maxVelocity="1000" maxReverseVelocity="1000"/>
<path sourcePoint="A" destinationPoint="P" length="2000" maxVelocity="1000" maxReverseVelocity="1000"/>
<path sourcePoint="C" destinationPoint="P" length="9000" maxVelocity="1000" maxReverseVelocity="0"/>
<vehicle name="V" maxVelocity="1500"/><block name="K"/>
<locationType name="T"><allowedOperation name="Load"/></locationType>
<locationType name="R"><allowedOperation name="CHARGE"/></locationType>
<location name="In" type="T"><link point="A"/></location><location name="Out" type="T"><link point="C"/></location>
<location name="Plug" type="R"><link point="P"/></location></model>"""


def test_opentcs_is_in_millimetres(tmp_path, caplog):
    (file := tmp_path / "model.xml").write_text(OPENTCS)
    plant = agvgym.load(file, handling=5)
    assert (plant.speed, plant.vehicles, plant.chargers, plant.parking, len(plant.edges)) == (1.5, 1, ("P",), ("P",), 7)
    assert (plant.edges[1].origin, plant.edges[1].length, plant.edges[1].speed) == ("B", 5, 0.5)
    assert "the empty block K" in caplog.text and "would cut the paths or be in the way: B" in caplog.text


def opentcs(tmp_path, *changes, **settings):
    text = OPENTCS
    for old, new in zip(changes[::2], changes[1::2]):
        assert old in text
        text = text.replace(old, new, 1)
    (file := tmp_path / "model.xml").write_text(text)
    return agvgym.load(file, handling=5, **settings)


def test_opentcs_blocks_sizes_and_floors_carry_over(tmp_path):
    block = '<block name="K" type="SINGLE_VEHICLE_ONLY"><member name="B"/><member name="Out"/></block>'
    box = '<vehicle name="V" maxVelocity="1500"><boundingBox length="800" width="600"/></vehicle>'
    plant = opentcs(tmp_path, '<block name="K"/>', block, '<vehicle name="V" maxVelocity="1500"/>', box)
    assert (plant.vehicle.length, plant.vehicle.width) == (0.8, 0.6)
    assert (plant.zones[0].name, plant.zones[0].nodes, plant.zones[0].edges) == ("K", ("B", "C"), ())
    plant = opentcs(tmp_path, 'positionX="8000"', 'positionX="8000" positionZ="4000"', lift_time=40)
    assert [node.level for node in plant.nodes[:3]] == ["0 m", "0 m", "4 m"] and plant.edges[2].time == 40


def test_a_bezier_of_opentcs_is_a_curve(tmp_path):
    """Its control point is in pixels of 50 mm, and a parabola comes half way to it."""
    layout = '><pathLayout connectionType="BEZIER"><controlPoint x="120" y="80"/></pathLayout></path>'
    path = 'length="4000" maxVelocity="1000" maxReverseVelocity="1000"'
    there, back = opentcs(tmp_path, f"{path}/>", path + layout).edges[2:4]
    assert min(y for _, y in there.via) == pytest.approx(-2, abs=0.02) and back.via == there.via[::-1]


def test_opentcs_is_read_as_opentcs_reads_it(tmp_path):
    fleet = '<vehicle name="V" maxVelocity="1500"/>'
    slow = opentcs(tmp_path, fleet, '<vehicle name="V" maxReverseVelocity="250"/>')
    assert (slow.speed, slow.edges[1].speed) == (1, 0.25)
    assert len(opentcs(tmp_path, 'length="9000"', 'length="9000" locked="1"').edges) == 6
    refilling = '<vehicle name="V"><property name="vda5050:rechargeOperation" value="Load"/></vehicle>'
    plant = opentcs(tmp_path, fleet, refilling, '<link point="P"/>', '<link point="B"/>')
    assert (plant.chargers, list(plant.stations)) == (("A", "C"), ["Plug"])
    both = '<allowedOperation name="Load"/><allowedOperation name="CHARGE"/>'
    only = '<link point="A"><allowedOperation name="Load"/></link>'
    plant = opentcs(tmp_path, '<allowedOperation name="Load"/>', both, '<link point="A"/>', only)
    assert (plant.chargers, list(plant.stations)) == (("C", "P"), ["In", "Out"])


def test_lif_2_with_levels_one_way_stations_and_parallel_edges(tmp_path, caplog):
    def node(name, x, *actions, kind="T"):
        own = {"vehicleTypeIds": [kind], "actions": [{"actionType": action} for action in actions]}
        return {"nodeId": name, "nodePosition": {"x": x, "y": 0}, "vehicleTypeNodeProperties": [own]}

    def edge(a, b, **own):
        return {"startNodeId": a, "endNodeId": b, "vehicleTypeEdgeProperties": [{"vehicleTypeIds": ["T"]} | own]}

    edges = [edge("A", "B", maxSpeed=0.2), edge("A", "B", maxSpeed=0.8), edge("B", "C"), edge("C", "B")]
    edges += [edge("B", "A", actions=[{"actionType": "openGate"}])]
    below = {"nodes": [node("A", 0, "pick"), node("B", 8, "drop"), node("X", 3, "pick", kind="U")], "edges": edges}
    below |= {"layoutLevelId": "0", "stations": [{"stationId": "S", "interactionNodeIds": ["A", "B"]}]}
    above = {"layoutLevelId": "1", "nodes": [node("C", 8, "pick", "drop")]}
    (file := tmp_path / "site.json").write_text(json.dumps({"origins": [{"layouts": [below, above]}]}))
    plant = agvgym.load(file, **SIZED)
    assert (plant.stations["S"].pickup, plant.stations["S"].drop, list(plant.stations)) == (("A",), ("B",), ["C", "S"])
    assert ([edge.speed for edge in plant.edges[:2]], plant.edges[2].time, plant.nodes[2].level) == (
        [0.2, 0.8],
        30,
        "1",
    )
    assert all(words in caplog.text for words in ("openGate", "paths of U", "lifts that take 30 s"))


RMF = """building_name: hotel
levels:
  L1:
    vertices:
      - [0, 0, {name: kitchen, pickup_dispenser: hatch}]
      - [10, 0, {name: ""}]
      - [10, 5, {name: dock, is_charger: true, is_parking_spot: true}]
      - [20, 0, {name: cabin, lift: east}]
    lanes: [[0, 1, {speed_limit: 0.5}], [1, 0, {}], [1, 2, {}], [2, 1, {}], [1, 3, {}], [3, 1, {door_name: d}]]
  L2:
    vertices: [[20, 0, {name: cabin, lift: east}], [0, 0, {name: room, dropoff_ingestor: shelf}]]
    lanes: [[0, 1, {}], [1, 0, {}]]
"""


def test_an_open_rmf_graph_with_a_lift(tmp_path, caplog):
    (file := tmp_path / "0.yaml").write_text(RMF)
    plant = agvgym.load(file, **SIZED | {"vehicles": 1}, orders=[{"release": 0, "from": "kitchen", "to": "room"}])
    assert (plant.parking, plant.zones[0].nodes, plant.stations["room"].drop) == (
        ("dock",),
        ("L1-3", "L2-0"),
        ("room",),
    )
    assert solve(plant).objective == pytest.approx(15 + 10 + 20 + 10 + 30 + 20 + 10) and "doors" in caplog.text
    file.write_text(RMF.replace("[1, 2, {}]", "[1, 9, {}]"))
    with pytest.raises(agvgym.InputError, match="level L1: a lane names the vertex 9"):
        agvgym.load(file, **SIZED)


def test_a_nav2_graph_takes_its_stations_from_the_orders(tmp_path):
    def feature(kind, coordinates, **properties):
        return {"properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}

    features = [feature("Point", point, id=number) for number, point in enumerate([(0, 0), (8, 0), (0, -5)])]
    features += [feature("MultiLineString", None, id=f"{a}{b}", startid=a, endid=b) for a, b in ("10", "02", "20")]
    features.append(
        feature("LineString", [(0, 0), (4, 3), (8, 0)], id=9, startid=0, endid=1, metadata={"speed_limit": 50})
    )
    (file := tmp_path / "graph.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (orders := tmp_path / "orders.csv").write_text("release,from,to\n0,0,1\n")
    plant = agvgym.load(file, **SIZED | {"vehicles": 1}, orders=orders)
    assert plant.parking == ("2",) and solve(plant).objective == pytest.approx(5 + 10 + 10 / 0.5 + 10)


def test_xml_entities_are_not_expanded(tmp_path):
    (file := tmp_path / "model.xml").write_text(
        OPENTCS.replace('<model name="M">', '<!DOCTYPE m [<!ENTITY e "M">]><model name="&e;">')
    )
    with pytest.raises(agvgym.InputError, match="entities"):
        agvgym.load(file, handling=5)


def test_a_map_takes_its_stations_from_marks_and_from_the_orders(tmp_path):
    (floor := tmp_path / "hall.map").write_text("type octile\nheight 2\nwidth 4\nmap\nE...\n.@..\n")
    (orders := tmp_path / "orders.csv").write_text("release,from,to\n0,0_0,3_1\n")
    plant = agvgym.load(floor, orders=orders, cell_size=2, **NEEDS)
    assert list(plant.stations) == ["0_0", "3_1"] and solve(plant).bound == 10 + 8 + 10


@pytest.mark.parametrize(
    ("file", "settings"),
    [
        ("layouts/opentcs-demo-01.xml", {"handling": 10}),
        ("layouts/lif-example-10-7.json", SIZED),
        *((f"layouts/lif-example-10-{n}.json", SIZED | {"stations": {"S": {"nodes": "N1"}}}) for n in (2, 13, 14, 17)),
        (
            "floors/warehouse-10-20-10-2-1.map",
            NEEDS | {"problem": "plant", "stations": {"S": {"nodes": "1_1"}, "T": {"nodes": "150_60"}}},
        ),
    ],
)
def test_public_layouts_run(benchmarks, file, settings):
    stations = list(agvgym.load(benchmarks / file, **settings).stations)
    orders = [{"release": 5 * n, "from": stations[n % len(stations)], "to": stations[-1]} for n in range(12)]
    assert solve(agvgym.load(benchmarks / file, orders=orders, **settings)).metrics["orders"] == 12


def test_a_kiva_map_has_stations_parking_and_vehicles(tmp_path):
    rows = [".........", "r..eee...", "...@@@...", "r..eee...", "........."]
    (floor := tmp_path / "kiva.map").write_text("\n".join(["5,9", "6", "2", "5000", *rows]))
    plant = agvgym.load(floor, problem="plant", speed=1, handling=1)
    assert (len(plant.nodes), len(plant.stations), list(plant.parking), plant.vehicles) == (42, 6, ["0_1", "0_3"], 2)
    floor.write_text("\n".join(["5,9", "6", "2", "5000", *rows[:4], "....x...."]))
    with pytest.raises(agvgym.InputError, match="line 9: unknown terrain 'x'"):
        agvgym.load(floor, problem="plant", speed=1, handling=1)


EXPORT = """Auftrag;Freigabedatum;Freigabezeit;Von;Nach;Typ;Prio;Status
T1;15.06.2026;06:30:00;WE-01;A-01-03;FTS;hoch;Erledigt
T1;15.06.2026;06:30:00;WE-01;A-01-03;FTS;hoch;Erledigt
T2;15.06.2026;07:00:00;A-01-07;OUT;FTS;;Offen
T3;15.06.2026;07:10:00;Hof;Hof;Stapler;normal;Erledigt
T4;15.06.2026;08:00:00;IN;OUT;FTS;normal;Offen
T4;15.06.2026;08:05:00;IN;OUT;FTS;normal;Storniert
T2;15.06.2026;09:00:00;A-01-07;OUT;FTS;normal;Offen
"""


def test_a_log_as_a_warehouse_system_exports_it(read, tmp_path, caplog):
    (bins := tmp_path / "bins.csv").write_text("bin,station\nWE-*,IN\nA-01-0?,OUT\nA-01-07,IN\n")
    settings = {"bins": bins, "rows": {"Typ": "!stapler"}, "priorities": {"Hoch": 5, "normal": 1}, "repeats": "drop"}
    assert [(o.name, o.release / 3600, o.origin, o.destination, o.weight) for o in read(EXPORT, **settings).orders] == [
        ("T1", 6.5, "IN", "OUT", 5),
        ("T2", 7, "IN", "OUT", 1),
    ]
    assert all(words in caplog.text for words in ("2 rows of cancelled", "2 rows that repeat", "Typ leaves out 1 row"))
    assert len(read(EXPORT, **settings | {"repeats": "keep"}).orders) == 4
    for change, complaint in [
        ({"rows": {"Art": "FTS"}}, "unknown column 'Art'"),
        ({"rows": {"Typ": "Kran"}}, "no row is left"),
        ({"rows": {"Typ": "*"}}, "line 5: unknown station 'Hof'.*no row of the table of bins"),
        ({"priorities": {"hoch": 5}}, "line 8: the priority 'normal' has no weight"),
    ]:
        with pytest.raises(agvgym.InputError, match=complaint):
            read(EXPORT, **settings | change)


@pytest.mark.parametrize("chart", ["Transports per day\n,IN,OUT\nIN,,48\nOUT,24,", "from,to,trips/week\nIN,OUT,504"])
def test_a_chart_s_rates_are_for_the_time_that_it_names(read, chart):
    assert len(read(chart, days=30).orders) / 30 == pytest.approx(72, rel=0.1)


def test_a_battery_s_time_may_have_a_decimal_comma():
    battery = agvgym.load(PLANT | {"battery": {"running_time": "8 h", "charge_time": "1,5 h"}}).battery
    assert battery.capacity / battery.charge == pytest.approx(1.5)
