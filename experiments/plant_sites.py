"""Write the bundled plants."""

import agvgym
from agvgym.instances import FOLDER

SITES = {"warehouse": (1, 8, 168), "production-loop": (2, 6, 24), "cross-dock": (3, 8, 24)}  # seed, vehicles, hours

for kind, (seed, vehicles, hours) in SITES.items():
    settings = {"vehicles": vehicles, "hours": hours, "utilisation": 0.42, "battery_hours": 3, "battery": 1, "stops": 0}
    plant = agvgym.generate("plant", seed, kind=kind, objective="service_time", **settings)
    battery = {"charge": 2 * plant.battery.charge}  # the generator's chargers are often the bottleneck
    agvgym.save(agvgym.load(plant, name=kind, battery=battery), FOLDER / "plant" / f"{kind}.json")
