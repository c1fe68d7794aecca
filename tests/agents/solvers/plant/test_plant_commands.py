import csv
import json
import os
import re
import shutil
from pathlib import Path

import pytest

import agvgym
from agvgym_agents import solve
from agvgym_agents.study.variants import Variant
from tests.agvgym.formats.test_plants import OPENTCS
from tests.agvgym.plant.layouts import cramped
from tests.helpers import replay


@pytest.fixture
def plant(tmp_path):
    plant = agvgym.generate(
        "plant", 1, kind="warehouse", vehicles=5, hours=30, battery=1, stops=0, objective="service_time"
    )
    agvgym.save(plant.meeting(()), tmp_path / "site.json")
    lines = [f"{order.release},{order.origin},{order.destination}" for order in plant.orders]
    (tmp_path / "log.csv").write_text("\n".join(["release,from,to", *lines]))
    return plant


def test_every_rule_gets_through_cramped_layouts():
    for seed in range(60):
        for rule in "rule", "fifo", "nearest":
            result = solve(cramped(seed), rule)
            assert result.bound <= result.objective


def test_our_rule_beats_the_usual_ones_and_replays(plant):
    ours = solve(plant, "rule")
    assert ours.objective < min(solve(plant, rule).objective for rule in ("fifo", "nearest"))
    assert replay("agvgym/Plant-v0", plant, ours.solution) == pytest.approx(ours.objective)
    assert solve(plant, "rule:charge_when_quiet=0").metrics["charges"] < ours.metrics["charges"]


def test_the_usual_rules_charge_between_their_levels(plant):
    narrow, wide = (solve(plant, "fifo", low=low, high=high).metrics for low, high in ((0.6, 0.7), (0.3, 0.9)))
    assert narrow["charges"] > 1.5 * wide["charges"] and narrow["lowest_level"] > wide["lowest_level"]


def test_show_draws_a_layout_that_lacks_what_a_run_needs(cli):
    Path("model.xml").write_text(OPENTCS)
    code, printed, _ = cli("show model.xml --plot floor.svg --set vehicles=2")
    assert code == 0 and re.search(r"invented bays\W+1", printed)
    assert all(name in Path("floor.svg").read_text() for name in ("Out", "invented"))


def test_simulate_compares_day_by_day(cli, plant):
    code, printed, _ = cli(
        "simulate site.json --orders log.csv --solver rule --solver fifo --replications 1 --output out"
    )
    days = [row for row in csv.DictReader(Path("out/results.csv").read_text().splitlines()) if row["solver"] == "rule"]
    assert code == 0 and "lower bound" in printed and [day["day"] for day in days] == ["day 1", "day 2"]
    total = sum(int(day["orders"]) * float(day["service_time"]) for day in days)
    assert total / len(plant.orders) == pytest.approx(solve(plant).objective, rel=0.05)  # but for the warm-up


def test_size_names_the_smallest_fleet_that_meets_the_target(cli, plant):
    target = 1.3 * solve(plant).metrics["p95"]
    code, printed, _ = cli(
        f"size site.json --orders log.csv --p95 {target} --max-chargers 2 --replications 1 --output sizes.json --plot a.png"
    )
    answer = next(row for row in json.loads(Path("sizes.json").read_text()) if row["smallest"])
    assert code == 0 and f"Enough: {answer['vehicles']} vehicle" in printed and Path("a.png").exists()
    fewer, enough = (
        solve(Variant(answer["vehicles"] - less, answer["chargers"]).of(plant)).metrics["p95"] for less in (1, 0)
    )
    assert enough <= target < fewer


def test_the_replay_plays_and_scrubs_in_a_browser(cli, plant, tmp_path):
    browser, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (browser and driver):
        assert not os.environ.get("CI"), "CI must install a browser"
        pytest.skip("Chromium and its driver are not installed")
    from selenium import webdriver
    from selenium.webdriver.support.ui import Select, WebDriverWait

    cli("simulate site.json --orders log.csv --solver rule --solver fifo --output out")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    quiet = "disable-background-networking", "disable-component-update", "disable-sync", "disable-quic", "no-first-run"
    as_root = ["no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for flag in "headless", "disable-gpu", f"user-data-dir={tmp_path / 'profile'}", *quiet, *as_root:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as page:
        page.get((tmp_path / "out/report.html").as_uri())
        play, time, dispatcher = (page.find_element("id", name) for name in ("play", "time", "dispatcher"))

        def picture():
            return page.execute_script("return document.getElementById('replay').toDataURL()")

        first = picture()
        play.click()
        WebDriverWait(page, 60).until(lambda _: float(time.get_property("value")) > 30)
        play.click()
        assert play.text == "Play" and picture() != first
        time.send_keys(webdriver.Keys.HOME)
        assert picture() == first
        time.click()  # in its middle
        middle = picture()
        assert 1500 < float(time.get_property("value")) < 2100 and middle != first
        Select(dispatcher).select_by_visible_text("fifo")
        assert picture() != middle and page.get_log("browser") == []
