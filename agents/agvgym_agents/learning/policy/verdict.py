"""Whether training paid: a policy against the best rule, in pairs."""

from pathlib import Path

import numpy as np
from pydantic import BaseModel

_ENOUGH_DAYS = 5


class Verdict(BaseModel):
    baseline: str
    tested_on: str
    gap: float  # in percent; negative where the policy is better
    interval: float | None  # half the width, at 95%
    days: int | None = None  # of a log, that were held out
    habits: list[str] = []  # what it does otherwise than the rule

    @staticmethod
    def of(gaps: np.ndarray, baseline: str, tested_on: str) -> "Verdict":
        from agvgym_agents.bench.table import half_width  # it brings pandas, which reading a card can do without

        interval = round(half_width(gaps), 2) if len(gaps) > 1 else None
        return Verdict(baseline=baseline, tested_on=tested_on, gap=round(float(gaps.mean()), 2), interval=interval)

    def advice(self, folder: Path) -> str:
        spread = "" if self.interval is None else f" ± {self.interval:.1f}"
        finding = f"On {self.tested_on}, the policy in {folder} is {self.gap:+.1f}%{spread} against {self.baseline}."
        is_short = self.days is not None and self.days < _ENOUGH_DAYS
        if self.gap + (self.interval or 0) < 0:
            caution = (
                f"\nThat rests on only {self.days} days; more days of log would show whether it lasts."
                if is_short
                else ""
            )
            return "\n".join([*self.habits, f"{finding} Use it with --solver policy:path={folder}{caution}"])
        remedy = "give more days of log" if is_short else "train for longer"
        doubt = f"It is not shown to be better, so keep to --solver {self.baseline}, or {remedy}."
        return "\n".join([*self.habits, f"{finding} {doubt}"])
