"""The manual's examples run, and its links lead somewhere."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import agvgym
from agvgym_agents import solve
from agvgym_agents.cli import app
from tests.users_files import write_users_files

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, code in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))
    ]


def notebooks():
    for file in sorted(ROOT.glob("docs/notebooks/*.ipynb")):
        cells = [cell["source"] for cell in json.loads(file.read_text())["cells"] if cell["cell_type"] == "code"]
        yield pytest.param("\n".join(map("".join, cells)), id=file.name)


@pytest.mark.parametrize(
    "code", [*(block for block in blocks("python") if "rllib" not in block.values[0]), *notebooks()]
)
def test_python_examples_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.sub(r"learn\(\d+_000", "learn(1", code), {"__name__": "__main__"})
    assert "RecordVideo" not in code or list(tmp_path.rglob("*.mp4"))


@pytest.mark.parametrize("code", [block for block in blocks("python") if "rllib" in block.values[0]])
def test_rllib_examples_run(code, local_ray, tmp_path):
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, timeout=200)


def commands_of(page):
    """Those of agvgym. In a console block, the lines without a prompt are output."""
    commands = []
    for language, code in re.findall(r"```(sh|console)\n(.*?)```", page.read_text(), re.DOTALL):
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("$ agvgym " if language == "console" else "agvgym "):
                commands.append(shlex.split(line.removeprefix("$ "), comments=True)[1:])
    return commands


def on_a_small_budget(words):
    """The same command with less to do. Later flags override earlier ones."""
    if words[0] == "train":
        at = words.index("--minutes")
        return [*words[:at], *words[at + 2 :], "--steps", "40", "--set", "validation=2"]
    smaller = {
        "demo": "--minutes 0 --cells 2",
        "simulate": "--replications 2" if "site.json" in words else "--scenarios 2",
        "size": "--replications 2 --max-vehicles 3" if "site.json" in words else "--time-limit 0.5",
        "study": "--replications 2 --workers 1 --max-vehicles 3",
        "tradeoff": "--time-limit 0.5 --points 3",
        "bench": "--time-limit 0.5",
        "solve": "--time-limit 0.5",
        "sites": "--time-limit 1",
    }
    return [*words, *smaller.get(words[0], "").split()]


@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)], ids=lambda page: page.stem)
def test_shell_examples_run(page, cli, counted_clock):
    """Commands that need a cluster or a broker are only parsed here; `test_workers.py` and `test_drive.py` run them."""
    write_users_files()
    for words in commands_of(page):
        if words[0] in ("drive", "emulate") or "--ray" in words:
            typer.main.get_command(app).commands[words[0]].make_context(
                words[0], [word for word in words[1:] if word != "&"]
            )
        else:
            code, _, error = cli(" ".join(on_a_small_budget(words)))
            assert code == 0, f"{words}: {error}"


@pytest.mark.parametrize("code", blocks("json"))
def test_instance_examples_can_be_solved(code):
    assert solve(agvgym.load(json.loads(code))).status == "feasible"


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text())]
    assert [link for page, link in links if not (page.parent / link).exists()] == []
