"""Whether solvers differ by more than chance, in pairs over the instances of a set."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from agvgym_agents.bench.table import half_width

LEVEL = 0.05
_COLUMNS = ["set", "solver", "against", "instances", "difference", "interval", "p"]
_UNSOLVED = 1e9  # a gap that ranks below every other


def paired_tests(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each set and pair of solvers. Seeds are averaged first, since instances are what was sampled.

    `difference` is the mean gap of `solver` less that of `against`, over the `instances` that both always solved.
    `p` is that of Wilcoxon's signed-rank test over all instances, with Holm's correction for the pairs of the set.
    """
    rows = []
    for group, runs in table.dropna(subset="reference").groupby("set", sort=False):
        gaps = runs.groupby(["instance", "solver"])["gap"].mean(skipna=False).unstack()
        pairs = list(combinations(runs["solver"].unique(), 2))
        chances = _holm([_signed_rank(gaps[a].fillna(_UNSOLVED) - gaps[b].fillna(_UNSOLVED)) for a, b in pairs])
        for (a, b), chance in zip(pairs, chances):
            differences = (gaps[a] - gaps[b]).dropna()
            rows.append([group, a, b, len(differences), differences.mean(), half_width(differences), chance])
    return pd.DataFrame(rows, columns=_COLUMNS)


def _signed_rank(differences: pd.Series) -> float:
    unequal = differences[differences.round(9) != 0].round(9)
    return float(stats.wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def _holm(chances: list[float]) -> np.ndarray:
    order = np.argsort(chances)
    corrected = np.maximum.accumulate(np.array(chances)[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)[order.argsort()]
