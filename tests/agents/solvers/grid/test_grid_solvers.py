import agvgym
from agvgym.grid.simulation.pack import pack
from agvgym_agents import rate_sites, solve
from agvgym_agents.solvers.grid import exact
from agvgym_agents.solvers.grid.joint import JointSearch
from agvgym_agents.solvers.grid.plan import ranked_sites
from agvgym_agents.solving.budget import Budget
from tests.helpers import optima, replay


def test_the_papers_example_is_proven_and_replays():
    result = solve("dehnavi-0", "exact")
    assert (result.status, result.metrics["makespan"], result.metrics["swap_cost"]) == ("optimal", 37, 960)
    assert replay("agvgym/GridMove-v0", "dehnavi-0", result.solution) == 4660


def test_the_joint_search_finds_the_optimum_with_no_routing_to_start_from():
    state, upper = pack(agvgym.load("grid-13")), 1500
    for site in ranked_sites(state):
        exact._place_station(state, site)
        upper = JointSearch(state).run(upper, Budget())[1]
    assert upper == optima("grid")["grid-13"]


def test_milp_proves_the_papers_smallest():
    result = solve("dehnavi-1", "milp")
    assert (result.status, result.objective) == ("optimal", 1080)


def test_the_cheapest_site_is_the_optimum():
    ratings = rate_sites("dehnavi-1")
    assert len(ratings) == 5 and min(ratings.values()) == (1080, True)


def test_many_vehicles_on_a_public_floor(benchmarks):
    grid = agvgym.generate("grid", map=benchmarks / "floors/room-32-32-4.map", vehicles=12, parts=30)
    assert solve(grid, "search", iterations=20).objective < solve(grid, "rule").objective
