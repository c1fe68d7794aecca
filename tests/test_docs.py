"""The manual's examples run, and its links lead somewhere."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import agvgym
from agvgym_agents import solve

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, code in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))
    ]


@pytest.mark.parametrize("code", [block for block in blocks("python") if "rllib" not in block.values[0]])
def test_python_examples_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "__main__"})
    assert "RecordVideo" not in code or list(tmp_path.rglob("*.mp4"))


@pytest.mark.parametrize("code", [block for block in blocks("python") if "rllib" in block.values[0]])
def test_rllib_examples_run(code, local_ray, tmp_path):
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, timeout=200)


@pytest.mark.parametrize("code", blocks("json"))
def test_instance_examples_can_be_solved(code):
    assert solve(agvgym.load(json.loads(code))).status == "feasible"


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text())]
    assert [link for page, link in links if not (page.parent / link).exists()] == []
