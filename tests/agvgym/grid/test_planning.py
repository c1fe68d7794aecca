"""What is written twice for speed agrees: the two generators, and the two planners."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import agvgym
from agvgym.core.jit import kernel
from agvgym.errors import InputError
from agvgym.grid.generator.instances import GridGenerator
from agvgym.grid.simulation.planner import plan, tick_price
from agvgym.grid.simulation.routes import STYLES
from agvgym.grid.simulation.timetable import route, tabulate

CRAMPED = {"width": (1, 4), "height": (2, 5), "obstacles": 0.6, "machines": (1, 3)}
WIDE = {"width": (7, 10), "height": 10, "obstacles": 0.5, "machines": (4, 30), "operations": (1, 9), "parts": 2}


@pytest.mark.parametrize("settings", [{}, CRAMPED, WIDE])
def test_a_grid_that_is_drawn_into_a_batch_is_the_one_that_python_draws(settings):
    generator, rng = GridGenerator(**settings), np.random.default_rng(0)
    assert generator.fills
    compiled, plain = (
        gym.make_vec("agvgym/Grid-v0", 40, generator=each, max_rows=generator.max_rows)
        for each in (generator, lambda rng: generator(rng))
    )
    np.testing.assert_equal(compiled.reset(seed=0), plain.reset(seed=0))
    for actions in rng.integers(99, size=(30, 40)):
        np.testing.assert_equal(compiled.step(actions)[:4], plain.step(actions)[:4])
        np.testing.assert_equal(*(envs._batch.arrays.floor["ceiling"] for envs in (compiled, plain)))
    assert compiled.instances == plain.instances


def test_a_floor_that_is_too_small_is_refused():
    with pytest.raises(InputError, match="too small"):
        gym.make("agvgym/Grid-v0", generator=GridGenerator(width=2, height=2)).reset()


@kernel
def costs(grid, haste, delay):
    part, carrier, price = grid.floor.chosen, grid.floor.vehicle, tick_price(grid, haste)
    size = tabulate(grid, part, carrier)
    tabled, searched = route(grid, size, part, carrier, haste, delay), plan(grid, part, carrier, haste, delay, 0)
    return (
        size,
        price * tabled[0] + grid.floor.swap_cost * tabled[1],
        price * searched[0] + grid.floor.swap_cost * searched[1],
    )


def test_the_table_finds_no_dearer_route_than_the_beam_and_every_one_is_valid():
    env, rng, found = gym.make("agvgym/Grid-v0").unwrapped, np.random.default_rng(0), []
    for seed in range(150):
        _, info = env.reset(seed=seed)
        while info["action_mask"].any():
            if env.rows().kind[0] == "route":
                found += [costs(env._batch.simulation(0), *style) for style in STYLES]
            info = env.step(rng.integers(info["action_mask"].sum()))[4]
        assert agvgym.check(env.instance, info["solution"]) == pytest.approx(info["objective"])
    sizes, tabled, searched = np.transpose(found)
    assert (sizes > 0).mean() > 0.99
    assert (tabled <= searched + 1e-6).all()
    assert np.isclose(tabled, searched).mean() > 0.9


@pytest.mark.parametrize("seed", range(40))
def test_the_sites_are_the_free_points_that_cut_no_route(seed):
    grid = agvgym.generate("grid", seed, obstacles=0.6, width=(2, 7))
    free = [point for point in grid.floor if point not in (grid.start, grid.end, *grid.machines.values())]
    reach = {
        point: nx.node_connected_component(nx.restricted_view(grid.floor, [point], []), grid.start) for point in free
    }
    assert grid.sites == [point for point in free if reach[point].issuperset(grid.stops)]
