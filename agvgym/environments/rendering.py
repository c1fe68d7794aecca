"""A simulation as text or as a picture."""

import numpy as np

from agvgym.environments.batch import Batch
from agvgym.errors import unknown
from agvgym.problems import PROBLEMS

MODES = ["ansi", "rgb_array"]


def checked_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in MODES:
        raise unknown("render mode", mode, MODES)
    return mode


def render(batch: Batch, index: int, mode: str | None) -> str | np.ndarray | None:
    if mode is None:
        return None
    return _text(batch, index) if mode == "ansi" else _picture(batch, index)


def _text(batch: Batch, index: int) -> str:
    instance, episode = batch.instance(index), batch.episodes[index]
    title = instance.name or instance.problem
    if not episode["rows"]:
        return f"{title}: objective {episode['cost']:g}\n" if episode["feasible"] else f"{title}: dead end\n"
    rows = batch.dynamics.describe(instance, batch.simulation(index))
    lines = [f"{action:4}  {words}\n" for action, words in enumerate(rows)]
    return f"{title}: objective at least {episode['cost']:g}\n" + "".join(lines)


def _picture(batch: Batch, index: int) -> np.ndarray:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from agvgym.core.pictures.fonts import lettering

    figure = PROBLEMS[batch.dynamics.problem].draw(batch.instance(index), batch.solution(index))
    figure.set_size_inches(9.6, 6.4)  # video needs frames of one size, whatever the instance
    figure.set_dpi(100)
    canvas = FigureCanvasAgg(figure)
    with lettering(figure):
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())[:, :, :3].copy()
