"""What a release offered, and what it stored, keeps working. Add to `released/`, and never change what is there."""

import dataclasses
import inspect
import json
import shutil
from contextlib import closing
from pathlib import Path

import gymnasium as gym
import pytest
import typer

import agvgym
import agvgym_agents
from agvgym.environments.single import RowEnv
from agvgym.environments.vector import RowVectorEnv
from agvgym.problems import PROBLEMS
from agvgym_agents.cli import app
from agvgym_agents.driving.control.desk import Request
from agvgym_agents.driving.emulation.emulator import Mishaps
from agvgym_agents.driving.live.routes import Errand, Step
from agvgym_agents.driving.vda.fleet import Actions, Fleet, Member
from agvgym_agents.learning.run.recipe import Recipe
from agvgym_agents.solving.options import option_parameters
from agvgym_agents.solving.registry import SOLVERS
from tests.agents.driving.air import Air
from tests.episodes import differences, record
from tests.helpers import replay

RELEASED = Path(__file__).parent / "released"
OBSERVATIONS = {
    env_id: stored
    for file in sorted(RELEASED.glob("observations*.json"))
    for env_id, stored in json.loads(file.read_text()).items()
}


def parameters(function):
    """Each in a word, with its position where callers may rely on that."""
    return [
        f"{position}:" * (each.kind < each.VAR_POSITIONAL) + name + "=" * (each.default is not each.empty)
        for position, (name, each) in enumerate(inspect.signature(function).parameters.items())
    ]


def interface():
    """What is on offer: the words under each heading."""
    offer = {"Result": [field.name for field in dataclasses.fields(agvgym_agents.Result)]}
    for package in agvgym, agvgym.wrappers, agvgym.pettingzoo, agvgym_agents:
        offer[package.__name__] = package.__all__
        members = {name: getattr(package, name) for name in package.__all__}
        offer |= {name: parameters(member) for name, member in members.items() if inspect.isfunction(member)}
    offer |= {
        f"Dispatcher.{name}": parameters(member)
        for name, member in vars(agvgym_agents.Dispatcher).items()
        if inspect.isfunction(member) and (name == "__init__" or name[0] != "_")
    }
    offer |= {kind.__name__: [f"{at}:{name}" for at, name in enumerate(kind._fields)] for kind in (Errand, Step)}
    offer |= {
        "fleet file": [*Fleet.model_fields, *Member.model_fields, *Actions.model_fields],
        "order message": list(Request.model_fields),
    }
    for name, kind in ("make", RowEnv), ("make_vec", RowVectorEnv):
        offer[name] = parameters(kind) + [member for member in vars(kind) if not member.startswith("_")]
    for name, command in typer.main.get_command(app).commands.items():
        offer[f"agvgym {name}"] = [flag for parameter in command.params for flag in parameter.opts]
    offer["training settings"] = list(Recipe.model_fields)
    for name, problem in PROBLEMS.items():
        offer[name] = [*problem.env_ids, *problem.instance.model_fields]
        offer[f"{name} generator"] = list(problem.generator.model_fields)
        offer |= {f"{name} {key}": list(option_parameters(solver.load())) for key, solver in SOLVERS[name].items()}
        for env_id in problem.env_ids:
            env = gym.make(env_id, instance=RELEASED / f"instances/{name}.json").unwrapped
            env.reset()
            offer[f"{env_id} rows"], offer[f"{env_id} state"] = list(env.rows().dtype.names), list(env.state())
    graph = agvgym.wrappers.Graph(gym.make("agvgym/Cell-v0", instance=RELEASED / "instances/cell.json"))
    columns = [f"{kind} {at}:{name}" for kind, names in graph.node_features.items() for at, name in enumerate(names)]
    return offer | {"Graph": [*graph.reset()[0], *columns]}


@pytest.mark.parametrize("file", sorted(RELEASED.glob("interface*.json")), ids=lambda file: file.stem)
def test_the_public_interface_has_lost_nothing(file):
    promised, offer = json.loads(file.read_text()), interface()
    assert promised.keys() <= offer.keys()
    assert [
        (heading, word) for heading, words in promised.items() for word in words if word not in offer[heading]
    ] == []


@pytest.mark.parametrize("env_id", OBSERVATIONS)
def test_an_observation_is_what_stored_policies_were_trained_on(env_id):
    stored = OBSERVATIONS[env_id]
    env = gym.make(env_id, instance=RELEASED / stored["instance"], lookahead=stored["lookahead"])
    env.reset()
    for _ in range(3):
        observation, *_ = env.step(0)
    assert observation["candidates"].sum(axis=0).tolist() == pytest.approx(stored["candidates"], abs=1e-3)
    assert observation["context"].tolist() == pytest.approx(stored["context"], abs=1e-3)


@pytest.mark.parametrize("file", sorted(RELEASED.glob("instances/*")), ids=lambda file: file.stem)
def test_a_stored_instance_opens_whole_and_its_result_still_holds(file, cli):
    assert agvgym.load(file).to_dict() == json.loads(file.read_text())
    result = RELEASED / "results" / file.name
    code, output, _ = cli(f"check {file} {result} --json")
    assert (code, json.loads(output)["objective"]) == (0, pytest.approx(json.loads(result.read_text())["objective"]))


def test_a_stored_policy_solves_and_its_run_resumes(tmp_path):
    folder = shutil.copytree(RELEASED / "policy", tmp_path / "policy")
    stored = json.loads((RELEASED / "results/by-policy.json").read_text())
    assert agvgym_agents.solve(RELEASED / "instances/cell.json", "policy", path=folder).solution == stored["solution"]
    steps = []
    agvgym_agents.train("cell", folder, resume=True, steps=768, watch=lambda _, progress: steps.append(progress.steps))
    assert steps == [512, 768]


@pytest.mark.parametrize("name", ["plant-policy", "plant-rule"])
def test_what_was_fitted_to_a_plant_dispatches_as_it_did_and_its_run_resumes(name, tmp_path):
    folder = shutil.copytree(RELEASED / name, tmp_path / name)
    stored = json.loads((RELEASED / f"results/by-{name}.json").read_text())
    result = agvgym_agents.solve(RELEASED / "instances/plant.json", "policy", path=folder)
    assert result.objective == pytest.approx(stored["objective"])
    steps = []
    agvgym_agents.train("plant", folder, resume=True, steps=97, watch=lambda _, progress: steps.append(progress.steps))
    assert 0 < steps[0] < 97 <= steps[-1]


@pytest.mark.parametrize("name", ["evolved-policy", "fitted-rule"])
def test_what_was_fitted_to_a_live_cell_dispatches_as_it_did_and_its_run_resumes(name, tmp_path):
    folder = shutil.copytree(RELEASED / "65c86a9" / name, tmp_path / name)
    result = agvgym_agents.solve(RELEASED / "instances/live-cell.json", "policy", path=folder)
    assert result.objective == pytest.approx(json.loads((folder / "result.json").read_text())["objective"])
    steps = []
    agvgym_agents.train(
        "live-cell", folder, resume=True, steps=225, watch=lambda _, progress: steps.append(progress.steps)
    )
    assert 0 < steps[0] < 225 <= steps[-1]


def test_a_plants_history_still_holds_and_replays():
    file, stored = RELEASED / "65c86a9/plant.json", json.loads((RELEASED / "65c86a9/plant-result.json").read_text())
    assert agvgym.load(file).to_dict() == json.loads(file.read_text())
    assert list(differences(stored["metrics"], agvgym.measure(file, stored["solution"]))) == []
    assert replay("agvgym/Plant-v0", file, stored["solution"]) == pytest.approx(stored["objective"])


@pytest.mark.parametrize("env_id", [env_id for problem in PROBLEMS.values() for env_id in problem.env_ids])
def test_an_environment_id_keeps_its_episodes(env_id):
    """With `rows()`, `state()` and `Graph`. A new id needs a recording of its own."""
    recordings = [
        each
        for file in RELEASED.glob(f"*/episodes/{env_id.split('/')[1]}.json")
        for each in json.loads(file.read_text())
    ]
    assert recordings
    for stored in recordings:
        arguments = {
            key: RELEASED / value if key == "instance" else value for key, value in stored["arguments"].items()
        }
        assert list(differences(stored["episode"], record(env_id, **arguments)))[:5] == []


@pytest.mark.parametrize(("name", "policy"), [("cell", "attention-policy"), ("plant", "tuned-policy")])
def test_setups_costs_and_real_vehicles_open_with_their_results_and_policies(name, policy):
    folder = RELEASED / "round-4"
    file, stored = folder / f"{name}.json", json.loads((folder / f"{name}-result.json").read_text())
    assert agvgym.load(file).to_dict() == json.loads(file.read_text())
    assert list(differences(stored["metrics"], agvgym.measure(file, stored["solution"]))) == []
    result = agvgym_agents.solve(file, "policy", path=folder / policy, lookahead=False)
    assert result.objective == pytest.approx(json.loads((folder / policy / "result.json").read_text())["objective"])


def test_a_stored_drive_goes_on(tmp_path, monkeypatch):
    folder = shutil.copytree(RELEASED / "round-4/drive", tmp_path / "drive")
    with closing(Air(monkeypatch, folder, agvgym.load(folder / "site.json"), Mishaps())) as air:
        air.carry(air.vehicles[1], "P3")
        air.until(lambda: air.master.desk.is_clear)
        assert air.master.desk.counts["done"] == 4 and air.emulator.tally.drops == {"waits": 1, "log-2": 1}


def test_a_stored_benchmark_is_not_run_again(tmp_path):
    folder = shutil.copytree(RELEASED / "benchmark", tmp_path / "benchmark")
    agvgym_agents.benchmark([RELEASED / "instances/cell.json"], ["rule", "exact"], folder)
    assert (folder / "results.csv").read_text() == (RELEASED / "benchmark/results.csv").read_text()


def test_a_model_that_sb3_saved_opens_and_solves():
    """It names the module of `RowPolicy`, and was made with a `net_arch` that had no effect."""
    from sb3_contrib import MaskablePPO

    assert agvgym_agents.solve("queue-10", MaskablePPO.load(RELEASED / "sb3-model.zip")).status == "feasible"


def test_a_model_that_sb3_saved_with_a_row_buffer_trains_on():
    from sb3_contrib import MaskablePPO

    model = MaskablePPO.load(RELEASED / "sb3-row-buffer.zip", agvgym_agents.make_sb3_env("agvgym/Tandem-v0", 2))
    assert isinstance(model.learn(16).rollout_buffer, agvgym_agents.RowBuffer)
