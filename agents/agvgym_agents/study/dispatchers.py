"""Which of the rules suits a site best."""

from agvgym_agents.solving.registry import rules_of
from agvgym_agents.study.estimates import Estimate
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.variants import Variant

USUAL = "rule"


def best_dispatcher(lab: Lab, variant: Variant, metric: str, replications: int) -> str:
    """Another than the usual one must be clearly better, on the same draws."""
    cases = {name: Case(name, variant) for name in rules_of("plant")}
    lab.run(cases.values(), replications)
    values = {name: [run.metrics[metric] for run in lab[case][:replications]] for name, case in cases.items()}
    gains = {name: Estimate.of_difference(values[USUAL], own) for name, own in values.items()}
    return max(gains, key=lambda name: (gains[name].mean * gains[name].is_clear, name == USUAL))
