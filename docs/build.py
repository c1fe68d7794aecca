"""MkDocs hooks. They bring in the pages that live elsewhere in the repository, and make tables from the code."""

import inspect
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

from agvgym.core.kernels.lookahead import Outlook
from agvgym.problems import PROBLEMS
from agvgym_agents.playing.episodes import EnvConfig

ROOT = Path(__file__).parent.parent
# From where a link leads in the repository, to where it leads on the site.
LINKS = {
    r"\.\./experiments/results/": "results/",
    r"\.\./agvgym/instances/tables/": "",
    r"\.\./CHANGELOG\.md": "changelog.md",
    r"\.\./\.\./docs/": "../",
    r"docs/": "",
    r"(notebooks/\w+)\.ipynb": r"\1.md",
}


def on_files(files: Files, config: Any) -> Files:
    outside = {f"results/{path.name}": path for path in (ROOT / "experiments/results").glob("*.*")}
    outside |= {"workshop.xlsx": ROOT / "agvgym/instances/tables/workshop.xlsx", "changelog.md": ROOT / "CHANGELOG.md"}
    for name, path in outside.items():
        files.append(File.generated(config, name, abs_src_path=str(path), inclusion=InclusionLevel.NOT_IN_NAV))
    for path in (ROOT / "docs/notebooks").glob("*.ipynb"):
        files.append(File.generated(config, f"notebooks/{path.stem}.md", content=_as_page(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    for old, new in LINKS.items():
        markdown = re.sub(rf"(?<=\]\(){old}", new, markdown)
    return markdown.replace("<!-- columns -->", "\n".join(_columns())) if "<!-- columns -->" in markdown else markdown


def _as_page(notebook: Path) -> str:
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(notebook.read_bytes())["cells"]]
    parts = [f"```python\n{text}\n```" if kind == "code" else text for kind, text in cells]
    return "\n\n".join([*parts, f"You can [download this notebook]({notebook.name})."])


def _columns() -> Iterator[str]:
    environments: dict[Any, list[str]] = {}
    for env_id in (env_id for problem in PROBLEMS.values() for env_id in problem.env_ids):
        environments.setdefault(EnvConfig(env_id).dynamics.features, []).append(env_id)
    for features, env_ids in environments.items():
        tokeniser = EnvConfig(env_ids[0]).dynamics.tokeniser
        modules = [module for name, module in sys.modules.items() if re.match(r"agvgym\..*\.observation\.", name)]
        [module] = [
            each
            for each in modules
            if getattr(getattr(each, "Candidate", None), "_fields", None) == features.candidates
        ]
        kinds = {"candidates": module.Candidate, "context": module.Context}
        kinds |= {"tokens": tokeniser.layout.Token, "details": tokeniser.layout.Detail} if tokeniser else {}
        yield f"## {' and '.join(env_ids)}\n\n{module.__doc__}\n"
        for key, kind in kinds.items():
            yield from _table(f"`{key}`", kind)
    yield from _table("With `lookahead=True`, these follow the other `candidates`", Outlook, "##")


def _table(title: str, kind: Any, level: str = "###") -> Iterator[str]:
    """The comments in the source explain the columns."""
    source = inspect.getsource(kind)
    introduction = kind.__doc__ if '"""' in source else ""
    yield f"{level} {title}\n\n{introduction}\n\n| | column | meaning |\n|---|---|---|"
    for remark, name, meaning in re.findall(r"^    (?:# (.*)|(\w+): float(?:  # (.*))?)$", source, re.MULTILINE):
        yield f"| | | *{remark}* |" if remark else f"| {kind._fields.index(name)} | `{name}` | {meaning} |"
    yield ""
