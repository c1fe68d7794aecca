import gymnasium as gym
import numpy as np
import pytest

import agvgym
from agvgym.grid.observation import tokens as grid_tokens
from agvgym.queue.observation import tokens as queue_tokens
from agvgym.shop.observation.tokens.layout import Token

IDS = [f"agvgym/{name}-v0" for name in ("Cell", "Fleet", "Queue", "Grid", "Tandem")]
SHOP = {"jobs": 4, "machines": 3, "vehicles": 2, "transport": 1, "battery": 0, "due_dates": 0}


@pytest.mark.parametrize("env_id", IDS)
def test_tokens_fit_their_space_and_leave_the_rest_as_it_is(env_id):
    env, plain, rng = gym.make(env_id, tokens=True), gym.make(env_id), np.random.default_rng(0)
    for seed in range(4):
        (seen, _), (expected, _), over = env.reset(seed=seed), plain.reset(seed=seed), False
        while not over:
            assert env.observation_space.contains(seen)
            assert all(np.array_equal(seen[key], part) for key, part in expected.items())
            used = int(seen["token_mask"].sum())
            assert seen["token_mask"][:used].all() and seen["links"].max() < used
            assert not seen["tokens"][used:].any() and not seen["relations"][:, :, used:].any()
            assert seen["shortlist"].any() and (seen["shortlist"] <= seen["action_mask"]).all()
            action = rng.integers(seen["action_mask"].sum())
            (seen, _, over, *_), (expected, *_) = env.step(action), plain.step(action)


@pytest.mark.parametrize("env_id", IDS)
def test_a_batch_has_the_tokens_of_single_environments(env_id):
    both = [gym.make_vec(env_id, 3, vectorization_mode=mode, tokens=True) for mode in ("vector_entry_point", "sync")]
    seen = [envs.reset(seed=0)[0] for envs in both]
    for _ in range(40):
        assert all(np.array_equal(seen[0][key], seen[1][key]) for key in seen[1])
        seen = [envs.step(np.zeros(3, int))[0] for envs in both]


@pytest.mark.parametrize(
    ("settings", "column"),
    [
        ({"battery": 1}, "level"),
        ({"battery": 1}, "need"),
        ({"battery": 1}, "driving"),
        ({"weights": 1}, "due"),
        ({"setups": 1}, "setup"),
        ({"costs": 1}, "cost"),
    ],
)
def test_a_shops_tokens_show_what_it_has(settings, column):
    def is_shown(generator):
        env, columns = gym.make("agvgym/Cell-v0", generator=generator, tokens=True), []
        for seed in range(6):
            env.reset(seed=seed)
            columns += [env.step(0)[0]["tokens"][:, Token._fields.index(column)] for _ in range(8)]
        return np.any(columns)

    assert is_shown(SHOP | settings) and not is_shown(SHOP)


def columns_of(env_id, instance, key, layout):
    """At the first decision, at their own scale."""
    seen = gym.make(env_id, instance=instance, tokens=True).reset()[0]
    values = seen[key][seen["token_mask" if key == "tokens" else "action_mask"] > 0]
    return layout._make((values / (1 - abs(values))).T)


def test_a_queues_vehicles_show_which_later_jobs_suit_them():
    def vehicles_of(durations):
        jobs = [{"duration": duration, "energy": 1} for duration in (50, durations, durations)]
        queue = agvgym.load({"problem": "queue", "vehicles": 2, "battery_capacity": 9, "charge_time": 5, "jobs": jobs})
        tokens = columns_of("agvgym/Queue-v0", queue, "tokens", queue_tokens.Token)
        return tokens.extra_time[tokens.is_vehicle > 0], tokens.next_extra_time[tokens.is_vehicle > 0]

    assert np.allclose(vehicles_of(10), 0, atol=1e-6)
    (wanted, unwanted), (quick, slow) = vehicles_of([10, 40])
    assert wanted > 0 > unwanted and quick == 0 < slow


@pytest.mark.parametrize("seed", range(5))
def test_a_lone_part_meets_nobody_so_its_rough_makespan_is_the_true_one(seed):
    grid = agvgym.load(agvgym.generate("grid", seed, parts=1), swap_cost=0)  # so no detour pays
    rough, makespans = columns_of("agvgym/Grid-v0", grid, "details", grid_tokens.Detail).rough_makespan, []
    env = gym.make("agvgym/Grid-v0", instance=grid)
    for site in range(len(rough)):
        env.reset()
        *_, over, _, info = env.step(site)
        while not over:
            *_, over, _, info = env.step(0)  # the quickest route
        makespans.append(agvgym.measure(grid, info["solution"])["makespan"])
    assert (np.unique(rough.round(3), return_inverse=True)[1] == np.unique(makespans, return_inverse=True)[1]).all()


def test_a_tandems_shortlist_leads_to_no_dead_end():
    def dead_ends(key):
        envs = gym.make_vec("agvgym/Tandem-v0", 100, tokens=True, autoreset_mode="Disabled")
        (seen, _), over, rng = envs.reset(seed=0), np.zeros(1, bool), np.random.default_rng(0)
        while not over.all():
            seen, _, over, _, info = envs.step((rng.random(seen[key].shape) * seen[key]).argmax(axis=1))
        return (~info["feasible"]).sum()

    assert dead_ends("shortlist") == 0 < dead_ends("action_mask")


def test_too_few_tokens_are_refused_with_the_number_needed():
    with pytest.raises(agvgym.InputError, match=r"needs tokens=\d+"):
        gym.make("agvgym/Cell-v0", instance="cell-10", tokens=2).reset()
    with pytest.raises(agvgym.InputError, match="must be a number"):
        gym.make("agvgym/Cell-v0", generator=lambda _: "cell-10", max_rows=20, tokens=True)
    with pytest.raises(agvgym.InputError, match="no tokens"):
        gym.make("agvgym/GridMove-v0", tokens=True)


def test_a_generator_can_be_given_by_its_settings():
    env = gym.make("agvgym/Cell-v0", generator={"jobs": 10})
    env.reset(seed=0)
    assert len(env.unwrapped.instance.jobs) == 10
    with pytest.raises(agvgym.InputError, match="jbos"):
        gym.make("agvgym/Cell-v0", generator={"jbos": 10})
