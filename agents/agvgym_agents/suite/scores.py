"""From objectives to scores, and to one figure with an interval, after Agarwal et al. (2021)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import trim_mean

from agvgym.tasks import TASKS
from agvgym_agents.suite.cases import cases_of

_RESAMPLES = 2000
_UNSOLVED = 2.0  # times the rule's objective, or its mean on the task if that is more


def summarise(objectives: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """What `scores.json` holds. Each task's objectives are runs × cases, with NaN where there is no solution."""
    tasks, scores, resampled = {}, [], []
    for name, found in objectives.items():
        rng, cases = np.random.default_rng(0), cases_of(TASKS[name])
        by_rule, references = np.array([(case.by_rule, case.reference) for case in cases]).T
        counted = np.where(np.isnan(found), _UNSOLVED * np.maximum(by_rule, by_rule.mean()), found)
        gains, possible = by_rule - counted, by_rule - references
        # The sums come before the ratio, since on some cases the rule leaves nothing to gain.
        scores.append(gains.sum(axis=1) / possible.sum())
        runs, picks = (rng.integers(size, size=(_RESAMPLES, size)) for size in found.shape)
        drawn = gains[runs[:, :, None], picks[:, None]].sum(axis=2)
        resampled.append(drawn / np.maximum(possible[picks].sum(axis=1), possible.sum() / len(cases))[:, None])
        tasks[name] = {
            "version": TASKS[name].version,
            "objective": float(counted.mean()),
            "score": float(scores[-1].mean()),
            "interval": _interval(resampled[-1].mean(axis=1)),
            "rule": float(by_rule.mean()),
            "reference": float(references.mean()),
            "instances": len(cases),
            "proven_references": sum(case.is_optimal for case in cases),
            "runs": len(found),
            "unsolved": int(np.isnan(found).sum()),
        }
    # Every task counts alike, however many runs it has.
    repeats = np.lcm.reduce(list(map(len, scores))) // list(map(len, scores))
    overall = trim_mean(np.concatenate([each.repeat(times) for each, times in zip(scores, repeats)]), 0.25)
    draws = np.hstack([each.repeat(times, axis=1) for each, times in zip(resampled, repeats)])
    return {
        "score": float(overall),
        "interval": _interval(trim_mean(draws, 0.25, axis=1)),
        "complete": tasks.keys() == TASKS.keys(),
        "tasks": tasks,
    }


def _interval(draws: np.ndarray) -> list[float]:
    return np.percentile(draws, [2.5, 97.5]).tolist()
