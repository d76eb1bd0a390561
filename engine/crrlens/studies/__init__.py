"""What if the rules were different: funding rules, auction designs, release shares, midday and the 2019 changes."""

from crrlens.studies.midday import MiddaySplit, split_on_peak
from crrlens.studies.midday_deficits import midday_deficits
from crrlens.studies.reform import ReformSplit, split_reform
from crrlens.studies.release import ReleaseStudy, study_release
from crrlens.studies.rules import RuleComparison, compare_rules
from crrlens.studies.scenario import Scenario
from crrlens.studies.scenarios import ScenarioComparison, compare_designs, compare_scenarios

__all__ = [
    "MiddaySplit",
    "ReformSplit",
    "ReleaseStudy",
    "RuleComparison",
    "Scenario",
    "ScenarioComparison",
    "compare_designs",
    "compare_rules",
    "compare_scenarios",
    "midday_deficits",
    "split_on_peak",
    "split_reform",
    "study_release",
]
