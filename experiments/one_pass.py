"""What the network gives, what the lookahead gives, and the two together. About five minutes."""

import pandas as pd
from common import Page
from sets import SETS, shown, with_best_rule

from agvgym_agents.bench.table import summarise

COLUMNS = {
    "best rule": "best rule",
    "policy:lookahead=false": "network alone",
    "rollout": "`rollout`",
    "policy": "both: `policy`",
}

tables = {name: with_best_rule(name, list(COLUMNS)) for name in SETS}
summary = summarise(pd.concat(tables.values())).set_index(["set", "solver"])
page = Page("One pass on every set")
page.text(
    "Each cell is the mean gap to the reference in percent, and in brackets how many instances reach the reference. "
    "The best rule is picked for each set, on that set. `rollout` is the policy's lookahead without its network. "
    "The network alone, `policy:lookahead=false`, is the one to compare with published networks; it has the same weights, "
    "which were trained mostly with the lookahead, and on generated instances only."
)
page.table(
    ["set", *COLUMNS.values(), "instances", "the rule", "s for `policy`"],
    [
        [
            name,
            *(shown(summary, name, solver) for solver in COLUMNS),
            summary.loc[name, "policy"].runs,
            f"`{table['rule'].iloc[0]}`",
            summary.loc[name, "policy"].seconds,
        ]
        for name, table in tables.items()
    ],
)
