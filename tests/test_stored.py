"""What users stored with a release opens, whole, and means what it did. Add to `stored/`; never change a file there."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import gymnasium as gym
import pandas as pd
import pytest
from sb3_contrib import MaskablePPO

import agvgym
import agvgym_agents
from agvgym_agents import RowPolicy, solve
from agvgym_agents.driving.emulation.emulator import Mishaps
from agvgym_agents.learning.policy.card import BUNDLED, read_card
from tests.agents.driving.air import Air
from tests.helpers import replay

STORED = Path(__file__).parent / "stored"
OBSERVATIONS = {
    env_id: stored
    for file in sorted(STORED.glob("observations/*.json"))
    for env_id, stored in json.loads(file.read_text()).items()
}
PLAYED_ON = {"cell-attention": "cell-with-setups", "plant-rows-on-tuned-rule": "plant-with-real-vehicles"}


def read(file):
    return json.loads((STORED / file).read_text())


def assert_holds(present, stored):
    """All that was stored is still so. What has been added since does not count."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(present[key], value)
    elif isinstance(stored, list):
        for pair in zip(present, stored, strict=True):
            assert_holds(*pair)
    else:
        assert present == pytest.approx(stored)


@pytest.mark.parametrize("name", sorted(file.name for file in STORED.glob("instances/*")))
def test_an_instance_opens_and_its_result_has_the_same_objective_and_metrics(name, tmp_path):
    result = read(f"results/{name}")
    # In a live cell, a vehicle's energy was by its true driving times, unlike its battery's level.
    if result.get("problem") == "live-cell":
        for vehicle in result["metrics"]["vehicles"]:
            del vehicle["energy"]
    agvgym.save(agvgym.load(STORED / "instances" / name), saved_again := tmp_path / name)
    for file in STORED / "instances" / name, saved_again:
        assert_holds(agvgym.measure(file, result["solution"]), result["metrics"] | {"objective": result["objective"]})


@pytest.mark.parametrize("weights", [[0.5, 0.25], [0, 1]])
def test_a_fleet_keeps_the_price_of_its_tardiness(weights):
    stored = {"problem": "fleet", "jobs": [{"due": 1, "operations": [{"M": 5}]}], "weights": weights}
    result = agvgym_agents.solve(stored | {"tardiness_cost": 3})
    assert result.objective == pytest.approx(weights[0] * 5 + 3 * 4)


def test_a_battery_that_states_no_draw_while_standing_opens():
    plant = agvgym.load("warehouse").to_dict()
    assert agvgym.load(plant | {"battery": plant["battery"] | {"standing": 0}}).to_dict() == plant


def test_a_history_of_vehicles_without_a_size_is_not_replayed_as_another():
    name = "plant-with-replayable-history.json"
    with pytest.raises(agvgym.InputError, match="cannot be replayed"):
        replay("agvgym/Plant-v0", STORED / "instances" / name, read(f"results/{name}")["solution"])


@pytest.mark.parametrize("env_id", OBSERVATIONS)
def test_a_feature_column_means_what_stored_policies_learned(env_id):
    stored = OBSERVATIONS[env_id]
    card = agvgym.migrations.card({"environment": env_id, "lookahead": stored["lookahead"]})
    instance = agvgym.load(STORED / stored["instance"], **{"rule": card["base_rule"]} if "base_rule" in card else {})
    env = gym.make(env_id, instance=instance, lookahead=stored["lookahead"])
    env.reset()
    for _ in range(3):
        observation, *_ = env.step(0)
    names = card["columns"]
    rows = dict(zip(env.unwrapped.candidate_features, observation["candidates"].sum(axis=0)))
    context = dict(zip(env.unwrapped.context_features, observation["context"]))
    for key, seen in ("candidates", rows), ("context", context):
        for name, value in zip(names[key], stored[key], strict=True):
            is_of_traffic = env_id == "agvgym/Plant-v0" and "delay" in name  # vehicles have since got a size
            assert seen[name] == pytest.approx(value, abs=0.1 if is_of_traffic else 1e-3), name


@pytest.mark.parametrize("name", sorted(folder.name for folder in STORED.glob("policies/*")))
def test_a_policy_decides_as_it_did(name):
    """A plant's vehicles have since got a size, which moves the result a little."""
    problem = name.partition("-r")[0]
    instance, stored = STORED / f"instances/{PLAYED_ON.get(name, problem)}.json", read(f"policies/{name}/result.json")
    result = agvgym_agents.solve(instance, "policy", path=STORED / "policies" / name, lookahead=False)
    assert result.objective == pytest.approx(stored["objective"], rel=0.03 if problem == "plant" else 1e-6)


@pytest.mark.parametrize("name", sorted(file.parent.name for file in STORED.glob("policies/*/checkpoint*")))
def test_a_training_run_resumes(name, tmp_path):
    folder, steps = shutil.copytree(STORED / "policies" / name, tmp_path / name), []
    total = {"cell": 768, "plant": 97, "live-cell": 225}[problem := name.partition("-r")[0]]
    agvgym_agents.train(problem, folder, resume=True, steps=total, watch=lambda _, done: steps.append(done.steps))
    assert 0 < steps[0] < total <= steps[-1]


def test_a_run_on_plants_with_a_share_of_real_vehicles_loses_only_that_setting():
    recipe = {"method": ["evolution"], "generator": {"real_vehicles": 0.5, "hours": 1}}
    migrated = agvgym.migrations.checkpoint({"recipe": json.dumps(recipe), "progress": "{}"})
    assert migrated["recipe"]["generator"] == {"hours": 1}


@pytest.mark.parametrize("name", sorted(folder.name for folder in BUNDLED.iterdir()))
def test_every_column_of_a_bundled_policy_exists(name):
    assert read_card(BUNDLED / name).columns["candidates"]


def resumed_drive(name, tmp_path, monkeypatch):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    return closing(Air(monkeypatch, folder, agvgym.load(folder / "site.json", vehicle={"clearance": 2}), Mishaps()))


def test_a_drive_goes_on_with_its_open_orders(tmp_path, monkeypatch):
    with resumed_drive("drive", tmp_path, monkeypatch) as air:
        air.carry(air.vehicles[1], "P3")
        air.until(lambda: air.master.desk.is_clear)
        assert air.master.desk.counts["done"] == 4 and air.emulator.tally.drops == {"waits": 1, "log-2": 1}


def test_a_drive_goes_on_with_its_load_on_board(tmp_path, monkeypatch):
    with resumed_drive("drive-with-a-load", tmp_path, monkeypatch) as air:
        for vehicle, (node, load) in zip(air.vehicles, read("drive-with-a-load/vehicles.json")):
            air.carry(vehicle, node)
            vehicle.body.load = load
        air.until(lambda: air.master.desk.is_clear)
        assert (air.emulator.tally.picks, air.emulator.tally.drops) == ({"log-1": 1}, {"log-0": 1, "log-1": 1})


def test_a_benchmarks_folder_keeps_its_solutions_and_gives_the_same_objectives(tmp_path):
    folder = shutil.copytree(STORED / "benchmark", tmp_path / "benchmark")
    table = agvgym_agents.benchmark([STORED / "instances/cell.json"], ["rule", "exact"], folder)
    stored = pd.read_csv(STORED / "benchmark/results.csv")
    assert table["objective"].tolist() == pytest.approx(stored["objective"].tolist())
    assert all((folder / file).read_bytes() == (STORED / "benchmark" / file).read_bytes() for file in stored["file"])


def test_a_model_that_sb3_saved_opens_and_solves():
    """It names the module of `RowPolicy`, and was made with a `net_arch` that had no effect."""
    model = MaskablePPO.load(STORED / "sb3-models/queue-with-net-arch.zip")
    assert agvgym_agents.solve("queue-10", model).status == "feasible"


def test_a_model_that_sb3_saved_with_a_row_buffer_trains_on():
    envs = agvgym_agents.make_sb3_env("agvgym/Tandem-v0", 2)
    model = MaskablePPO.load(STORED / "sb3-models/tandem-with-row-buffer.zip", envs)
    assert isinstance(model.learn(16).rollout_buffer, agvgym_agents.RowBuffer)


@pytest.mark.parametrize("policy", [RowPolicy, "MultiInputPolicy"])
def test_a_model_of_sb3_from_before_the_last_column_of_a_plant_plays(policy):
    plant = agvgym.generate("plant", 0, hours=1)
    env = gym.make("agvgym/Plant-v0", instance=plant)
    rows, columns = env.observation_space["candidates"].shape
    space = gym.spaces.Dict({**env.observation_space, "candidates": gym.spaces.Box(-1, 1, (rows, columns - 1))})
    older = gym.wrappers.TransformObservation(
        env, lambda seen: seen | {"candidates": seen["candidates"][:, :-1]}, space
    )
    model = MaskablePPO(policy, older, seed=0)
    (seen, info), is_over = older.reset(seed=0), False
    while not is_over:
        seen, _, is_over, _, info = older.step(
            model.predict(seen, action_masks=info["action_mask"], deterministic=True)[0]
        )
    assert solve(plant, model).objective == pytest.approx(info["objective"])


def test_fine_tuning_starts_from_the_same_decisions_and_gains_the_newer_columns(tmp_path):
    start, shop = STORED / "policies/cell-attention", agvgym.load(STORED / "instances/cell-with-setups.json")
    agvgym_agents.train(
        "cell", tmp_path, start=start, method="polishing", steps=1, envs=8, validation=2, learning_rate=0
    )
    assert "slowness" in set(read_card(tmp_path).columns["tokens"]) - set(read_card(start).columns["tokens"])
    before, after = (solve(shop, "policy", path=path, lookahead=False) for path in (start, tmp_path))
    assert before.solution == after.solution
