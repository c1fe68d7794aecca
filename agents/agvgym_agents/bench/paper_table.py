"""The mean gaps as a table for a paper, in Markdown and in LaTeX."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from agvgym_agents.bench.significance import LEVEL

_CAPTION = (
    "Mean gap to the reference in percent, with half the width of its 95% confidence interval over instances. "
    "Bold marks the best of a set, and each that a paired test does not tell from it "
    f"(Wilcoxon's signed ranks, with Holm's correction, at {LEVEL})."
)
_OF_SEEDS = " Where an agent has several training seeds, sd is the standard deviation of their means."
_TEX = {each: f"\\{each}" for each in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "–": "--",
}


@dataclass
class PaperTable:
    summary: pd.DataFrame
    tests: pd.DataFrame

    def markdown(self) -> str:
        escapes = str.maketrans({each: f"\\{each}" for each in "\\|*_<["})
        header, *rows = self._lines(lambda text: text.translate(escapes), "**{}**")
        lines = header, ["---", *["---:"] * (len(header) - 1)], *rows
        return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{self._caption}\n"

    def latex(self) -> str:
        escapes = str.maketrans(_TEX)
        header, *rows = self._lines(lambda text: text.translate(escapes), "\\textbf{{{}}}")
        lines = [
            r"% It needs \usepackage{booktabs}.",
            r"\begin{table}\centering",
            rf"\caption{{{self._caption.translate(escapes)}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}\toprule",
            " & ".join(header) + r" \\ \midrule",
            *(" & ".join(row) + r" \\" for row in rows),
            r"\bottomrule\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    @property
    def _caption(self) -> str:
        return _CAPTION + _OF_SEEDS * bool((self.summary["trainings"] > 1).any())

    def _lines(self, plain: Callable[[str], str], bold: str) -> Iterator[list[str]]:
        sets = {group: rows.set_index("solver") for group, rows in self.summary.groupby("set", sort=False)}
        leaders = {group: self._leaders(group, rows) for group, rows in sets.items()}
        yield ["solver", *(plain(f"{group} ({rows['instances'].max()})") for group, rows in sets.items())]
        for solver in self.summary["solver"].unique():
            cells = {group: plain(_cell(rows.loc[solver])) for group, rows in sets.items()}
            yield [
                plain(solver),
                *(bold.format(cell) if solver in leaders[group] else cell for group, cell in cells.items()),
            ]

    def _leaders(self, group: Any, rows: pd.DataFrame) -> set[str]:
        """The best has solved the most, and then has the least gap."""
        ranked = rows.assign(unsolved=1 - rows["solved"] / rows["runs"]).dropna(subset="gap")
        best = set(ranked.sort_values(["unsolved", "gap"]).index[:1])
        alike = self.tests[(self.tests["set"] == group) & (self.tests["p"] >= LEVEL)]
        near = {each for pair in zip(alike["solver"], alike["against"]) if best & set(pair) for each in pair}
        return (best | near) & set(ranked.index)


def _cell(row: Any) -> str:
    if math.isnan(row["gap"]):
        return "–"
    notes = [f"sd {row['spread']:.2f} of {row['trainings']} seeds"] if row["trainings"] > 1 else []
    notes += [f"{row['solved']} of {row['runs']} solved"] if row["solved"] < row["runs"] else []
    if not math.isnan(row["open_gap"]):
        notes.append(f"bound {row['bound']:.6g}, open gap {row['open_gap']:.2f}")
    interval = "" if math.isnan(row["interval"]) else f" ± {row['interval']:.2f}"
    return f"{row['gap']:.2f}{interval}" + (f" ({'; '.join(notes)})" if notes else "")
