"""Whether training paid: a policy against the best rule, in pairs."""

from pathlib import Path

import numpy as np
from pydantic import BaseModel


class Verdict(BaseModel):
    baseline: str  # as a solver's name
    tested_on: str
    gap: float  # in percent; negative where the policy is better
    interval: float | None  # half the width, at 95%. There is none without several held-out instances or days
    days: int | None = None  # of a log, that were held out

    @staticmethod
    def of(gaps: np.ndarray, baseline: str, tested_on: str, is_held_out: bool = True) -> "Verdict":
        from agvgym_agents.bench.table import half_width  # it brings pandas, which reading a card can do without

        interval = round(half_width(gaps), 2) if len(gaps) > 1 and is_held_out else None
        return Verdict(baseline=baseline, tested_on=tested_on, gap=round(float(gaps.mean()), 2), interval=interval)

    @property
    def recommends(self) -> bool:
        return self.interval is not None and self.gap + self.interval < 0

    def advice(self, folder: Path) -> str:
        name, is_tuned, _ = self.baseline.partition(":")
        spread = "" if self.interval is None else f" ± {self.interval:.1f}"
        against = f"{name}, as tuned in this run" if is_tuned else name
        finding = f"On {self.tested_on}, the policy in {folder} is {self.gap:+.1f}%{spread} against {against}."
        if self.recommends:
            return f"{finding} Use it with --solver policy:path={folder}"
        if self.interval is None:
            remedy = "give ten instances or more, so that some can be held out"
        else:
            remedy = "give more days of log" if self.days and self.gap < 0 else "train for longer"
        return f"{finding} It is not shown to be better, so {remedy}, or keep to --solver {self.baseline}"
