"""The files that the manual's commands name, as a user might have them."""

from pathlib import Path

import agvgym

_DAY = 86_400
_POINTS = {"A": (0, 0), "B": (40, 0), "C": (40, 20), "D": (0, 20)}
_BAYS = {"PA": (-4, 0), "PB": (44, 0), "PC": (44, 20), "PD": (-4, 20)}
_WAYS = [*zip("ABCD", "BCDA"), *((bay, bay[1]) for bay in _BAYS), *((bay[1], bay) for bay in _BAYS)]


def write_users_files():
    places = _POINTS | _BAYS
    site = {
        "problem": "plant",
        "nodes": [{"name": name, "x": x, "y": y} for name, (x, y) in places.items()],
        "edges": [{"from": start, "to": end} for start, end in _WAYS],
        "stations": {"IN": {"nodes": ["A"], "time": 15}, "OUT": {"nodes": ["C"], "time": 15}},
        "parking": ["PA", "PB", "PC"],
        "chargers": ["PD"],
        "battery": {"capacity": 50, "empty": 10, "loaded": 15, "charge": 100},
        "vehicles": 2,
        "speed": 1.5,
        "vehicle": {"clearance": 1.5},
    }
    for name in "site.json", "other.json":
        agvgym.save(agvgym.load(site), name)
    for name, first in ("may.csv", 0), ("june.csv", 4), ("monday.csv", 8):
        rows = (f"{day * _DAY + 200 * n},IN,OUT" for day in range(first, first + 4) for n in range(10))
        Path(name).write_text("\n".join(["release,from,to", *rows]))
    points = (
        f'<point name="{name}" xPosition="{1000 * x}" yPosition="{1000 * y}" type="{"PARK" if name in _BAYS else "HALT"}_POSITION"/>'
        for name, (x, y) in places.items()
    )
    paths = (
        f'<path name="{a}{b}" sourcePoint="{a}" destinationPoint="{b}" length="{4000 if len(a + b) > 2 else 40000}" maxVelocity="1500" maxReverseVelocity="0"/>'
        for a, b in _WAYS
    )
    Path("model.xml").write_text(
        f'<?xml version="1.0"?><model version="0.0.4" name="site">{"".join([*points, *paths])}'
        '<vehicle name="V" maxVelocity="1500"/><locationType name="Table"><allowedOperation name="Load"/><allowedOperation name="Unload"/></locationType>'
        '<location name="IN" type="Table"><link point="A"/></location><location name="OUT" type="Table"><link point="C"/></location></model>'
    )
    for name in "cell.json", "my-instances/one.json":
        agvgym.save(agvgym.load("cell-13"), name)
    Path("routing.csv").write_text("part,operation,machine,time\nAxle,10,Saw,4\nHub,10,Saw,3\n")
    Path("orders.csv").write_text("order,part,family,due\nO1,Axle,Steel,5\nO2,Hub,Brass,4\n")
    Path("vehicles.csv").write_text("model,count,speed,price\nslow,1,1,20\nfast,1,2,40\n")
    Path("changeovers.csv").write_text(",Steel,Brass\nSteel,0,2\nBrass,1,0\n")
