"""Draw the pictures in docs/."""

from pathlib import Path

import agvgym
from agvgym.core.pictures.drawing import save_picture
from agvgym.files import write_atomically
from agvgym.grid.problem.draw import animate, draw_site_costs
from agvgym.problems import PROBLEMS
from agvgym_agents import rate_sites, size_fleet, solve
from agvgym_agents.bench.simulation import draw_scenarios
from agvgym_agents.learning import stock_ppo
from agvgym_agents.solvers.shop.size_chart import draw_sizes
from agvgym_agents.study.tradeoff import Front

FOLDER = Path(__file__).parent.parent / "docs/pictures"

[scenario] = draw_scenarios(
    agvgym.load("cell-13"), 1, 3, {"jobs": 12, "machine_downtime": 0.06, "vehicle_downtime": 0.04}
)
for source in "cell-13", "queue-10", "dehnavi-0", "stand-in-p6", scenario, "warehouse":
    instance = agvgym.load(source)
    result = solve(instance, "rule" if PROBLEMS[instance.problem].live else "exact")
    save_picture(PROBLEMS[instance.problem].draw(instance, result.solution), FOLDER / f"{instance.problem}.png")
save_picture(draw_sizes("mousavi-1", size_fleet("mousavi-1", time_limit=5)), FOLDER / "size.png")
costs = {site: cost for site, (cost, _) in rate_sites("dehnavi-0").items()}
save_picture(draw_site_costs(agvgym.load("dehnavi-0"), costs), FOLDER / "sites.png")
shop = agvgym.load("workshop.xlsx", vehicles=2, costs={"tardiness": 10})
save_picture(PROBLEMS["cell"].draw(shop, solve(shop, "exact").solution), FOLDER / "workshop.png")
shop = agvgym.generate("cell", 8, families=3, weights=1, jobs=5, battery=0)
save_picture(PROBLEMS["cell"].draw(shop, solve(shop, "search", time_limit=2).solution), FOLDER / "setups.png")
unlike = dict.fromkeys(["transport", "battery", "unlike_vehicles", "handling", "masses", "levels"], 1)
shop = agvgym.generate("cell", 5, jobs=5, operations=3, vehicles=3, longest_range=1.25, **unlike)
save_picture(PROBLEMS["cell"].draw(shop, solve(shop, "search", time_limit=2).solution), FOLDER / "vehicles.png")
grid = agvgym.load("dehnavi-0")
write_atomically(FOLDER / "dispatcher.gif", animate(grid, solve(grid, "policy").solution))
front = Front(agvgym.load("cell-10"), ("makespan", "empty"), "exact", 10, 0)
front.trace(20, lambda _: None)
save_picture(front.draw(), FOLDER / "tradeoff.png")
save_picture(stock_ppo.draw(stock_ppo.learn(2.5, 0, lambda *_: None)[1]), FOLDER / "first-policy.png")
