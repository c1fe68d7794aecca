import json

import pytest

import agvgym
from agvgym_agents import solve, train
from agvgym_agents.learning.policy.card import read_card
from agvgym_agents.learning.run.checkpoint import Progress, read_notes
from agvgym_agents.learning.run.scaling import scaled_to_instances
from agvgym_agents.learning.run.training import plan_run

SMALL = {"method": "ppo", "envs": 32, "batch_size": 256, "validation": 32, "generator": {"jobs": 3, "operations": 2}}


def progress(folder):
    return Progress.model_validate(read_notes(folder)["progress"])


def test_training_learns_repeats_and_resumes(tmp_path):
    for name in "ab":
        train("cell", tmp_path / name, steps=12288, **SMALL)
    assert (tmp_path / "a/policy.safetensors").read_bytes() == (tmp_path / "b/policy.safetensors").read_bytes()
    before = progress(tmp_path / "a")
    assert before.best_gap < before.curve[0][2] and list((tmp_path / "a/tensorboard").iterdir())
    with pytest.raises(agvgym.InputError, match="there already"):
        train("cell", tmp_path / "a", steps=1)
    with pytest.raises(agvgym.InputError, match="larger total"):
        train("cell", tmp_path / "a", resume=True)
    train("cell", tmp_path / "a", steps=14336, resume=True)
    after = progress(tmp_path / "a")
    assert after.steps == 14336 and after.curve[len(before.curve)][2] == before.curve[-1][2]


def test_fine_tuning_on_ones_own_instances_starts_from_the_policy(tmp_path):
    train(
        "cell",
        tmp_path,
        method="ppo",
        start="cell",
        instances=agvgym.instances.FOLDER / "cell",
        steps=64,
        envs=2,
        batch_size=64,
    )
    card = json.loads((tmp_path / "card.json").read_text())
    assert card["lookahead"] and "6 instances" in card["training_distribution"] and progress(tmp_path).curve[0][2] < 0


def test_a_policy_can_take_up_the_lookahead_and_its_card_tells_where_it_began(tmp_path):
    train("cell", tmp_path / "first", steps=2048, **SMALL)
    train("cell", tmp_path / "second", steps=1024, start=tmp_path / "first", lookahead=True, **SMALL)
    assert progress(tmp_path / "second").curve[0][2] == pytest.approx(progress(tmp_path / "first").best_gap, abs=1e-3)
    first, second = (json.loads((tmp_path / name / "card.json").read_text()) for name in ("first", "second"))
    assert second["lookahead"] and second["started_from"]["command"] == first["command"]
    with pytest.raises(agvgym.InputError, match="lookahead cannot change"):
        train("cell", tmp_path / "second", resume=True, steps=4096, lookahead=False)


def test_a_start_needs_the_same_observation(tmp_path):
    train("fleet", tmp_path / "fleet", method="ppo", start="cell", steps=64, envs=2, batch_size=64, validation=2)
    with pytest.raises(agvgym.InputError, match="is for agvgym/Grid-v0, not agvgym/GridMove-v0"):
        train("grid-move", tmp_path / "moves", start="grid-attention", steps=64)


def test_the_last_policy_is_kept_on_request(tmp_path):
    train("cell", tmp_path, steps=2048, keep="last", learning_rate=0, **SMALL)
    assert json.loads((tmp_path / "card.json").read_text())["steps"] == 2048


def test_ppo_learns_from_the_advantage_in_an_online_problem(tmp_path):
    train("tandem-dispatch", tmp_path, method="ppo", steps=30_000, envs=64, batch_size=256, validation=8)
    assert progress(tmp_path).best_gap < 5 < progress(tmp_path).curve[0][2]


def test_a_policy_is_never_recommended_on_the_instances_that_picked_it(tmp_path):
    settings = {"method": "ppo", "start": "cell", "steps": 64, "envs": 2, "batch_size": 64}
    train("cell", tmp_path, instances="cell-10", **settings)
    verdict = read_card(tmp_path).verdict
    assert verdict.gap < 0 and "Use it" not in verdict.advice(tmp_path)


def test_an_interrupt_keeps_the_best_policy(tmp_path):
    def interrupt(share, progress):
        if progress.steps:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train("cell", tmp_path, minutes=60, watch=interrupt, **SMALL)
    assert progress(tmp_path).steps == 1024
    assert solve("cell-10", "policy", path=tmp_path).status == "feasible"


@pytest.mark.parametrize("setting", [{"teacher": "exact"}, {"samples": 4}, {"pairs": 3}, {"shaping": False}])
def test_settings_that_the_run_would_not_read_are_refused(tmp_path, setting):
    with pytest.raises(agvgym.InputError, match=f"{min(setting)} would have no effect"):
        train("cell", tmp_path, method="ppo", steps=1, **setting)


def test_a_policy_that_loses_to_the_best_rule_is_not_recommended(cli):
    _, printed, _ = cli(
        "train cell --method ppo --steps 64 --set envs=2 --set batch_size=64 --set validation=20 --output weak"
    )
    assert "20 held-out instances" in printed and "keep to --solver best-rule" in printed and "Use it" not in printed


def card_of(folder):
    return json.loads((folder / "card.json").read_text())


def test_the_command_on_the_card_repeats_the_run(cli, tmp_path):
    cli(
        "train queue --output a --method evolution --steps 64 --set width=64 --set validation=4 --set generator.jobs=6..8"
    )
    assert cli(card_of(tmp_path / "a")["command"].replace("DIR", "b").removeprefix("agvgym"))[0] == 0
    assert (tmp_path / "a/policy.safetensors").read_bytes() == (tmp_path / "b/policy.safetensors").read_bytes()


def test_a_run_resumes_from_any_folder(tmp_path, monkeypatch):
    agvgym.save(agvgym.load("queue-10"), tmp_path / "project/mine/one.json")
    monkeypatch.chdir(tmp_path / "project")
    train("queue", "run", method="ppo", instances="mine", steps=64, envs=2, batch_size=64, keep="last")
    monkeypatch.chdir(tmp_path)
    train("queue", "project/run", resume=True, steps=128)
    assert card_of(tmp_path / "project/run")["resumed_at_steps"] == [64]


def test_a_run_that_was_stopped_gets_its_verdict_without_more_training(tmp_path):
    def stop(share, _):
        if share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train("cell", tmp_path, steps=10**6, watch=stop, **SMALL)
    stopped = card_of(tmp_path)
    train("cell", tmp_path, resume=True, steps=1)
    assert "verdict" not in stopped and card_of(tmp_path) == stopped | {"verdict": card_of(tmp_path)["verdict"]}


LARGE = {"jobs": 24, "machines": 8, "operations": 5, "vehicles": 5, "transport": 1}


def test_large_instances_are_taken_a_few_at_a_time(tmp_path):
    train("cell", tmp_path, steps=1, generator=LARGE, width=8, depth=1, teacher="rule")
    recipe = read_notes(tmp_path)["recipe"]
    assert recipe["envs"] == 16 and recipe["validation"] <= 32
    assert "--set envs=16" in card_of(tmp_path)["command"]


@pytest.mark.parametrize(("generator", "counts"), [({}, (64, 8)), ({"jobs": 3000, "utilisation": 0.8}, (4, 1))])
def test_long_scenarios_are_taken_a_few_at_a_time(tmp_path, generator, counts):
    recipe, user, _ = plan_run("live-cell", tmp_path, False, {"generator": generator})
    scaled = scaled_to_instances(recipe, user, {"generator"})
    assert (scaled.validation, scaled.scenarios) == counts


@pytest.mark.parametrize(
    ("settings", "envs", "validation"),
    [({}, None, 256), ({"generator": LARGE, "envs": 128, "validation": 256}, 128, 256)],
)
def test_usual_instances_and_the_users_own_counts_are_not_scaled(tmp_path, settings, envs, validation):
    recipe, user, _ = plan_run("cell", tmp_path, False, settings)
    scaled = scaled_to_instances(recipe, user, settings.keys())
    assert (scaled.envs, scaled.validation) == (envs, validation)
    assert f"--set validation={validation}" in scaled.command()
