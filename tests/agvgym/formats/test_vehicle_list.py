"""A list of vehicles, and the masses of jobs, however they are saved."""

import pytest
from openpyxl import Workbook

import agvgym

ROUTING = "job,operation,machine,time (min),{}\nA,1,M,5,{}\nB,1,M,3,{}\n"
TIMES, DISTANCES = "time (min),L,M\nL,0,2\nM,2,0\n", "distance (m),L,M\nL,0,120\nM,120,0\n"
LIST = "model,count,speed (m/s),payload (kg),price\nLight,2,2,500,30000\nHeavy,1,1,1500,50000\n"
LIGHT = {"name": "Light", "speed": 2, "max_mass": 500, "cost": 30000}
VEHICLES = [LIGHT, LIGHT, {"name": "Heavy", "max_mass": 1500, "cost": 50000}]


@pytest.fixture
def load(tmp_path):
    def load(vehicles=LIST, masses=("mass (kg)", 200, 1200), travel=TIMES, **settings):
        texts = {"routing": ROUTING.format(*masses), "travel": travel, "vehicles": vehicles}
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text)
        tables = {"travel_table": tmp_path / "travel.csv", "vehicle_table": tmp_path / "vehicles.csv"}
        return agvgym.load(tmp_path / "routing.csv", problem="fleet", load="L", **tables | settings).to_dict()

    return load


@pytest.mark.parametrize(
    "text",
    [
        LIST,
        "Unsere Flotte\n\nTYP;Anzahl;Geschwindigkeit [km/h];Traglast (t);Preis\nLight;2;7,2;0,5;30.000 €\n\nHeavy;1;3,6;1,5;50.000 €\n",
        "Name\tSpeed\tCapacity (kg)\tCost\n" + "Light\t120 m/min\t500\t30000\n" * 2 + "Heavy\t60 m/min\t1500\t50000\n",
        "Type,Qty,Speed m/s,Max load,Cost\nLight,2,2,500 kg,$30000\nHeavy,1,1,1.5 t,$50000\nTotal,3,,,80000\n",
    ],
)
def test_every_spelling_gives_the_same_vehicles(load, text):
    assert load(text, speed=1)["vehicles"] == VEHICLES


def test_beside_distances_each_vehicle_drives_at_its_own_speed(load):
    shop = agvgym.load(load(travel=DISTANCES))
    assert [shop.driving_time(vehicle, "L", "M") for vehicle in shop.fleet] == [1, 1, 2]


@pytest.mark.parametrize(
    "masses",
    [("mass", 200, 1200), ("Weight (kg)", 200, 1200), ("Gewicht (t)", 0.2, 1.2), ("weight", "200 kg", "1.2 t")],
)
def test_every_spelling_gives_the_same_masses(load, masses):
    jobs = load(masses=masses, speed=1)["jobs"]
    assert [job["mass"] for job in jobs] == [200, 1200] and not any("weight" in job for job in jobs)


def test_a_mass_beside_a_quantity_must_say_what_it_is_for(load):
    def masses(header, **settings):
        return [job["mass"] for job in load(masses=(f"qty,{header}", "4,50", "1,70"), speed=1, **settings)["jobs"]]

    assert masses("unit weight (kg)") == masses("mass (kg/pc)") == masses("mass", mass_per="piece") == [200, 70]
    assert masses("total weight") == masses("mass", mass_per="job") == [50, 70]
    with pytest.raises(agvgym.InputError, match="one piece, or of all 4"):
        masses("mass")


@pytest.mark.parametrize(
    ("text", "settings", "complaint"),
    [
        (LIST, {}, "vehicles.csv: line 2: for which speed do the travel times hold"),
        (LIST.replace("2,2,", "2.5,2,"), {"speed": 1}, "line 2: expected a whole number"),
        (LIST.replace("1500", "heavy"), {"speed": 1}, "line 3: expected a number for the mass"),
        (LIST.replace("1500", "900"), {"speed": 1}, r"\(B\): no vehicle can carry its mass of 1200"),
        ("a,b\n1,2\n", {}, "vehicles.csv: expected a vehicle list"),
        ("agv,battery (Ah)\nx,40\n", {"battery": {"running_time": 60, "charge_time": 9}}, "for which capacity"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(load, text, settings, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        load(text, **settings)


def test_a_workbook_has_them_as_sheets(tmp_path):
    book = Workbook()
    for name, text in ("Routing", ROUTING.format("mass (kg)", 200, 1200)), ("Ways", DISTANCES), ("AGVs", LIST):
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(tmp_path / "shop.xlsx")
    shop = agvgym.load(tmp_path / "shop.xlsx", problem="fleet", load="L", speed=1, handling=0.5).to_dict()
    assert (shop["vehicles"], shop["handling"], shop["jobs"][1]["mass"]) == (VEHICLES, 0.5, 1200)


def test_any_shop_takes_a_list_whose_speeds_are_factors(tmp_path):
    (tmp_path / "vehicles.csv").write_text("speed\n1\n1.5\n")
    assert agvgym.load("cell-10", vehicle_table=tmp_path / "vehicles.csv").to_dict()["vehicles"] == [{}, {"speed": 1.5}]


def test_a_row_below_the_header_may_give_the_unit_of_mass(tmp_path):
    (tmp_path / "vehicles.csv").write_text("Model,Count,Payload,Price\n,-,lb,$\nTugger,1,1000,45000\n")
    [vehicle] = agvgym.load("cell-10", vehicle_table=tmp_path / "vehicles.csv").to_dict()["vehicles"]
    assert vehicle == {"name": "Tugger", "max_mass": pytest.approx(453.59237), "cost": 45000}
