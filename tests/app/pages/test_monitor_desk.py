"""The pages and the briefing of the monitor's desk, on a market with a lead for every screen."""

from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

from crrlens.metrics import Selection
from crrlens.monitoring import SCREENS, run_screens
from crrlens.settlement import settle
from crrlens.tables import Case
from crrlens_app.exports import export
from crrlens_app.exports.standard import monitor_briefing
from crrlens_app.views.context import Context
from tests.app.headless import open_page
from tests.engine.monitoring.markets import MARCH, outage, planted_tables

IN_MARCH = Selection(MARCH, MARCH)


@pytest.fixture(scope="module")
def case():
    return Case.from_frames(planted_tables())


def test_each_screens_link_opens_its_evidence(case):
    leads = run_screens(settle(case), IN_MARCH).leads.drop_duplicates("screen")
    assert set(leads["screen"]) == set(SCREENS)
    for link in map(urlsplit, leads["evidence"]):
        choices = dict(parse_qsl(link.query))
        screen = open_page(link.path.strip("/"), case, **choices)
        assert choices.keys() <= screen.choices.keys(), link
        assert screen.titles and not [notice for notice in screen.notices if "ignored" in notice], link


def test_the_briefing_says_why_the_month_was_short_and_what_to_look_at():
    """The first line owes 20 MW and carries 10. The second owes -7 MW and carries 1. A MW is worth $1,000."""
    tables = planted_tables()
    tables["constraints"].loc[tables["constraints"]["constraint_id"] == "L2", "flow_mw"] = 1
    briefing = monitor_briefing(Context(Case.from_frames(tables), selection=IN_MARCH))
    why, leads = (pin.exhibit for pin in briefing.pins[:2])
    assert why.title.startswith("Why rent fell $2.0k short in Mar 2025")
    assert "L1 ($10.0k)" in why.sentences[0] and "reported late" in why.sentences[-1]
    assert len({sentence.partition(":")[0] for sentence in leads.sentences}) == len(leads.sentences) == 6
    assert "not a finding" in leads.note


def test_a_masked_briefing_names_no_holder_or_owner(case):
    plain = monitor_briefing(Context(case, selection=IN_MARCH))
    pages = [
        export(briefing, ".html").decode()
        for briefing in (
            plain,
            plain.masked(),
            monitor_briefing(Context(case, selection=IN_MARCH, masked=True)),
        )
    ]
    for name in ("Trader", "Hedger", "North Wires"):
        assert [name in page for page in pages] == [True, False, False], name


def test_outages_alone_open_on_their_counts_and_blanks_can_be_assumed_subject():
    rows = [outage("L1"), outage("L2", submitted_at=None), outage("L3", planned=None)]
    case = Case.from_frames({"outages": pd.DataFrame(rows)})
    screen = open_page("monitor", case)
    assert [screen.figures[name] for name in ("Outages", "Subject to the rule", "Late")] == ["3", "2", "1"]
    assert screen.titles[0].startswith("1 of 1 subject outage with a submission time came too late")
    assumed = open_page("monitor", case, assume="1")
    assert assumed.figures["Late"] == "2" and "upper bound" in assumed.text


def test_real_outages_of_the_filings_period_lead_the_record_and_synthetic_ones_do_not():
    rows = [outage(start=f"{month}-05", end=f"{month}-09", owner="SCE") for month in ("2015-03", "2017-06")]
    case = Case.from_frames({"outages": pd.DataFrame(rows)})
    compared = open_page("record", case).tables[0]
    assert compared[["Published", "Ours", "Difference"]].values.tolist() == [
        ["57%", "100%", "43%"],
        ["65%", "100%", "35%"],
    ]
    apart = open_page("record", case.with_settings(synthetic=True))
    assert "Ours" not in apart.tables[0] and "not compared" in apart.text
