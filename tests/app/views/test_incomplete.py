"""With a week of July's constraints taken out, July is drawn differently and no title quotes it as whole."""

import pytest

from crrlens.errors import Mark
from crrlens_app.charts import to_plotly
from crrlens_app.pages.adequacy.views import funding
from crrlens_app.pages.constraints.views import all_constraints
from crrlens_app.pages.data.views import inputs
from crrlens_app.pages.efficiency.views import shortfall
from crrlens_app.pages.overview.views import key_figures
from crrlens_app.pages.participants.views import statement
from crrlens_app.views.context import Context
from tests.app.views.test_qualifiers import assert_closes
from tests.engine.settlement.markets import as_case, binding, crr, factors


@pytest.fixture(scope="module")
def whole(sample_case):
    return Context(sample_case.for_months(["2019-06", "2019-07", "2019-08"]))


@pytest.fixture(scope="module")
def holed(whole):
    rows = whole.case.table("constraints")
    local = rows["interval_start"].dt.tz_convert(whole.case.calendar.time_zone).dt.strftime("%Y-%m-%d")
    return Context(whole.case.with_tables(constraints=rows[~local.between("2019-07-08", "2019-07-14")]))


@pytest.mark.parametrize(
    "view", [key_figures.trend, funding.by_month, funding.balancing, shortfall.revenue_and_payments]
)
def test_only_the_month_with_the_gap_is_hatched(whole, holed, view):
    assert list(to_plotly(view(holed)).data[0].marker.pattern.shape) == ["", "/", ""]
    assert (
        "2 complete months" in view(holed).title.replace("both", "2")
        or "(incomplete data)" in view(holed).title
    )
    assert not any(view(whole).incomplete)


def test_headlines_say_so_and_june_is_as_it_was(whole, holed):
    figures = funding.headline(holed)
    assert figures.title.endswith("(incomplete data)")
    assert figures.note == "Not the whole period: Jul 2019 lacks 7 days of constraints."
    rent_against, adequacy = (one.value for one in figures.figures[1:3])
    assert holed.total["available_rent_usd"] - rent_against == pytest.approx(adequacy)
    june, before = (funding.headline(one.where(month="2019-06")) for one in (holed, whole))
    assert (june.title, june.figures, june.marks) == (before.title, before.figures, (Mark.SYNTHETIC,))


@pytest.mark.parametrize("view", [funding.arithmetic, funding.make_whole])
def test_waterfalls_close_on_their_own_steps(holed, view):
    assert_closes(view(holed))
    assert "Not itemised" not in list(view(holed).data["step"])


def test_shadow_prices_say_so_too_with_or_without_crrs(whole, holed):
    public = Context(holed.case.for_months(["2019-07"], ["prices", "constraints"]))
    for context in (holed, public):
        chart = all_constraints.ranking(context, "price")
        assert chart.marks == (Mark.SYNTHETIC, Mark.INCOMPLETE)
        assert "Jul 2019 lacks 7 days of constraints" in chart.note
    assert all_constraints.ranking(holed.where(month="2019-06"), "price").marks == (Mark.SYNTHETIC,)


def test_the_share_withheld_is_of_the_days_whose_deficits_are_known():
    # January withholds $400 of $1,000. February's $1,000 has no flow, so the share is not 20%.
    hours = [binding("01-06 12", "L", 10, 60), binding("02-03 12", "L", 10, None)]
    tables = {
        "crrs": [crr("1", "H", "AB", 100)],
        "constraints": hours,
        "shift_factors": factors("L", A=1, B=0),
    }
    own = Context(as_case(tables)).where(holders="H")
    assert statement.headline(own).figures[1].detail == "40% of value withheld"
    assert "Deficits took $400, 40% of the CRRs' value." in key_figures.findings(own).sentences


def test_the_calendar_shows_which_days_of_which_table(whole, holed):
    rows = inputs.coverage(holed).data.query("table == 'constraints' and status == 'missing'")
    assert list(rows["date"].dt.strftime("%m-%d")) == [f"07-{day:02}" for day in range(8, 15)]
    assert ": 7 days of constraints, flows and shift factors" in inputs.coverage(holed).title
    assert inputs.coverage(whole).title.endswith("without a gap")
