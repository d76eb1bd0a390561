"""Charts and displays for notebooks."""

import subprocess
import sys

import pytest

import crrlens
from crrlens.metrics import Selection
from crrlens.sample import sample_data_path
from crrlens_app import plots

FILING_5 = sample_data_path() / "examples" / "filing-5"
TWO_MONTHS = Selection("2019-06", "2019-07")


@pytest.mark.parametrize("name", plots.chart_names())
def test_each_chart_carries_its_marks_and_source(name, sample_case):
    crr = sample_case.table("crrs").iloc[0]
    offered = {
        "by": "owner",
        "dimension": "holder",
        "path": (crr["source"], crr["sink"]),
        "rules": ["in_force", "full_funding"],
    }
    choices = {key: value for key, value in offered.items() if f"`{key}`" in plots.chart_names()[name]}
    selection = TWO_MONTHS
    if name == "deficit_drivers":
        selection = selection.where(
            constraints=sample_case.table("constraints", "2019-07")["constraint_id"].mode()[0]
        )
    figure = plots.chart(name, sample_case, selection, **choices)
    assert figure.data
    assert "synthetic" in figure.layout.title.subtitle.text
    assert "Source: CRR Lens" in figure.layout.title.subtitle.text


def test_a_chart_of_a_settlement_is_under_its_rule():
    result = crrlens.settle(crrlens.load(FILING_5), rule="full_funding")
    figure = plots.chart("payments_by_rule", result, rules=["full_funding", "as_filed"])
    assert result.policy.label in figure.layout.title.subtitle.text


@pytest.mark.parametrize(
    ("name", "choices", "message"),
    [
        ("money_flows", {}, "Try money_flow"),
        ("shortfall", {}, "takes dimension"),
        ("money_flow", {"holder": "H1"}, "takes no choices"),
        ("path_history", {"path": "A"}, "as a pair"),
    ],
)
def test_a_wrong_name_or_choice_is_refused_with_the_right_ones(name, choices, message):
    with pytest.raises(crrlens.CrrLensError, match=message):
        plots.chart(name, crrlens.load(FILING_5), **choices)


def test_charts_load_no_streamlit():
    script = (
        "import sys, crrlens; from crrlens_app import plots; "
        f"plots.chart('adequacy_by_constraint', crrlens.load({str(FILING_5)!r})); "
        "sys.exit('streamlit' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_case_shows_its_tables_and_escapes_its_name():
    shown = crrlens.load(FILING_5).with_settings(name="<b>Mine", synthetic=True)._repr_html_()
    assert "&lt;b&gt;Mine" in shown
    assert "<mark>synthetic</mark>" in shown
    assert "<td>crrs</td>\n      <td>2</td>" in shown


def test_a_settlement_shows_its_money_and_what_is_not_known():
    case = crrlens.load(FILING_5)
    assert "<td>7,500</td>" in crrlens.settle(case)._repr_html_()  # the filing's 5,250 and 2,250
    no_flows = case.with_tables(constraints=case.table("constraints").assign(flow_mw=float("nan")))
    shown = crrlens.settle(no_flows)._repr_html_()
    assert "<td>not known</td>" in shown
    assert "<mark>before deficit offsets</mark>" in shown
