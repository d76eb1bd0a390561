"""Saving a briefing, opening it again, and refreshing it on later data."""

import json
import os
import random
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from crrlens.errors import CrrLensError
from crrlens.readers import load
from crrlens_app.charts import Chart, Findings, Table, to_plotly
from crrlens_app.exports import Briefing, Pin, Provenance, export, standard
from crrlens_app.exports.saved import Periods, open_briefing, refresh, save_briefing
from crrlens_app.exports.saved.refreshing import STALE
from crrlens_app.pages.participants.views import profits
from crrlens_app.views.context import Context
from tests.app.charts.gallery import gallery
from tests.app.exports import reading

FORMAT_1 = Path(__file__).with_name("briefing-format-1.json")


def book(months, holders=("Alder Power", "Birch Energy")):
    """One hour a month. In month m, A to B pays $m/MWh; the first holder has 10 MW and the second 20."""
    crr = {"source": "A", "sink": "B", "time_of_use": "ON", "price_usd_per_mw": 0.5}
    days = [f"2025-{month:02}-{day:02}" for month, day in zip(range(1, months + 1), (6, 3, 3), strict=False)]
    crrs = [
        {**crr, "holder": holder, "mw": mw, "start_date": day, "end_date": day}
        for day in days
        for holder, mw in zip(holders, (10, 20), strict=False)
    ]
    prices = [
        {"interval_start": f"{day}T12:00:00-08:00", "node": node, "mcc_usd_per_mwh": price}
        for month, day in enumerate(days, 1)
        for node, price in (("A", 0), ("B", month))
    ]
    return load({"crrs": pd.DataFrame(crrs), "prices": pd.DataFrame(prices)})


def pinned(context, view=profits.holders):
    return Pin.of(view(context), context, view)


def payments(pin):
    return dict(zip(pin.exhibit.data["holder"], pin.exhibit.data["payment_usd"], strict=True))


def through_a_file(*pins):
    return open_briefing(save_briefing(Briefing("Monthly", pins)))


@pytest.mark.parametrize("name", gallery())
def test_every_kind_of_exhibit_comes_back_as_it_was(name):
    before = gallery("Énergie <b>")[name]
    [pin] = through_a_file(Pin(before, Provenance("Book", "0" * 64, "Full funding"), None)).pins
    after = pin.exhibit
    assert (type(after), after.title, after.marks) == (type(before), before.title, before.marks)
    pd.testing.assert_frame_equal(after.readable(), before.readable(), check_dtype=False)
    if isinstance(before, Chart):
        assert json.loads(to_plotly(after).to_json()) == json.loads(to_plotly(before).to_json())


def test_what_is_unknown_stays_unknown_and_text_stays_text():
    rows = pd.DataFrame(
        {
            "holder": ["007", None, "NaN"],
            "payment_usd": [0.1 + 0.2, float("nan"), float("-inf")],
            "reversals": pd.array([2**53 + 1, None, 0], "Int64"),
            "incomplete": [True, False, True],
            "date": pd.to_datetime(["2025-03-09", None, "2025-11-02"]),
            "interval_start": pd.to_datetime(["2025-11-02 08:00Z", "2025-11-02 09:00Z", None]).tz_convert(
                "America/Los_Angeles"
            ),
        }
    )
    [pin] = through_a_file(Pin(Table(title="T", data=rows), Provenance("Book", "0", "Rule"), None)).pins
    pd.testing.assert_frame_equal(pin.exhibit.data, rows, check_exact=True)


def test_periods_that_ended_with_the_data_move_on_and_earlier_ones_stay():
    old = Context(book(2))
    periods = [{}, *({"first_month": month, "last_month": month} for month in ("2025-02", "2025-01"))]
    saved = through_a_file(*(pinned(old.where(**period)) for period in periods))
    new = Context(book(3))

    def alder(periods, context=new):
        return [payments(pin)["Alder Power"] for pin in refresh(saved, context, periods).briefing.pins]

    assert [payments(pin)["Alder Power"] for pin in saved.pins] == [10 + 20, 20, 10]
    assert alder(Periods.FOLLOW) == [10 + 20 + 30, 30, 10]
    assert alder(Periods.KEEP) == [10 + 20 + 30, 20, 10]
    assert alder(Periods.CHOSEN, new.where(first_month="2025-02")) == [20 + 30] * 3
    source = refresh(saved, new).briefing.pins[1].provenance
    assert (source.content_hash, "Mar" in source.period) == (new.real_case.content_hash, True)


def test_an_exhibit_that_cannot_be_refreshed_says_so_and_can_be_later():
    old = Context(book(2)).under("full_funding")
    saved = through_a_file(pinned(old), pinned(old.where(holders="Birch Energy")))
    result = refresh(saved, Context(book(3, holders=["Alder Power"])))
    fresh, stale = result.briefing.pins
    assert (payments(fresh), fresh.provenance.rule) == ({"Alder Power": 60}, "Full funding")
    assert (payments(stale), result.stale) == ({"Birch Energy": 20 + 40}, 1)
    assert stale.provenance == saved.pins[1].provenance
    assert result.remarks[0].startswith("Exhibit 2 keeps its old numbers.")
    assert STALE in reading.all_text(export(result.briefing, ".html"))
    again = refresh(through_a_file(fresh, stale), Context(book(3))).briefing.pins[1]
    assert (payments(again), STALE in again.exhibit.subtitle) == ({"Birch Energy": 20 + 40 + 60}, False)


def test_a_title_with_an_old_number_does_not_outlive_a_refresh():
    pin = pinned(Context(book(2)))
    result = refresh(
        through_a_file(pin.retitled("Who gained"), pin.retitled("Alder got $30")), Context(book(3))
    )
    assert [one.exhibit.title for one in result.briefing.pins] == [
        "Who gained",
        profits.holders(Context(book(3))).title,
    ]
    assert len(result.remarks) == 2


def test_a_refreshed_standard_briefing_has_the_exhibits_that_the_new_data_gives():
    saved = open_briefing(save_briefing(standard.market_performance(Context(book(2)))))
    result, direct = refresh(saved, Context(book(3))), standard.market_performance(Context(book(3)))
    assert (result.stale, result.briefing.subtitle) == (0, direct.subtitle)
    by_view = {pin.recipe.view: pin for pin in direct.pins}
    assert len(result.briefing.pins) == len(saved.pins) > 3
    for ours in result.briefing.pins:
        theirs = by_view[ours.recipe.view]
        assert (ours.exhibit.title, ours.provenance) == (theirs.exhibit.title, theirs.provenance)
        assert ours.exhibit.data.equals(theirs.exhibit.data)
        if isinstance(ours.exhibit, Findings):
            assert list(ours.exhibit.sentences) == list(theirs.exhibit.sentences)


def test_a_masked_file_has_no_name_and_an_unmasked_one_is_never_passed_off_as_masked():
    case = book(2)
    briefing = Briefing(
        "Birch Energy", [pinned(Context(case).where(holders="Birch Energy")).retitled("Ours")]
    )
    masked = save_briefing(briefing.masked())
    assert b"birch" not in masked.lower()
    assert refresh(open_briefing(masked), Context(case)).stale == 0
    with pytest.raises(CrrLensError, match="codes differ from case to case"):
        refresh(open_briefing(masked), Context(book(3)))
    with pytest.raises(CrrLensError, match="cannot be masked"):
        open_briefing(save_briefing(briefing)).masked()
    assert b"birch" not in save_briefing(open_briefing(save_briefing(briefing), [case]).masked()).lower()


@pytest.mark.parametrize("view", ["os.system", "context.remembered", "masking.mask_case", "profits._rows"])
def test_a_file_can_name_only_a_view(view):
    pin = pinned(Context(book(1)))
    with pytest.raises(CrrLensError, match="no longer draws it"):
        refresh(through_a_file(replace(pin, recipe=replace(pin.recipe, view=view))), Context(book(1)))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not a whole saved briefing"),
        (b"[" * 100_000, "not a whole saved briefing"),
        (b"\x80\x04K\x01.", "not a whole saved briefing"),
        (b'{"crrlens_briefing": 2}', "Upgrade CRR Lens"),
        (b'{"crrlens_briefing": 1, "title": "T", "pins": [{}]}', "exhibit 1 cannot be read"),
    ],
    ids=["empty", "deep", "pickle", "later", "damaged"],
)
def test_another_file_is_refused(content, words):
    with pytest.raises(CrrLensError, match=words):
        open_briefing(content)


def test_a_file_of_format_1_opens_exports_and_refreshes():
    """The file must never be written again. It has every kind of exhibit, and last the holders of `book(2)`."""
    briefing = open_briefing(FORMAT_1.read_bytes())
    stored = json.loads(FORMAT_1.read_bytes())["pins"]
    assert [type(pin.exhibit).__name__ for pin in briefing.pins] == [pin["kind"] for pin in stored]
    assert len({pin["kind"] for pin in stored}) == 10
    last = briefing.pins[-1]
    assert (payments(last), last.provenance.version) == ({"Alder Power": 20, "Birch Energy": 40}, "0.1.0")
    assert "What we were paid" in reading.all_text(export(briefing, ".xlsx"))
    assert payments(refresh(briefing, Context(book(3))).briefing.pins[-1]) == {
        "Alder Power": 30,
        "Birch Energy": 60,
    }


def places(value):
    for key in value if isinstance(value, dict) else range(min(len(value), 6)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def test_an_edited_file_opens_or_is_refused_clearly():
    rng, whole, context = random.Random(1), json.loads(FORMAT_1.read_bytes()), Context(book(3))
    outcomes = set()
    for _ in range(int(os.environ.get("CRRLENS_FUZZ_RUNS", 120))):
        document = json.loads(json.dumps({**whole, "pins": [rng.choice(whole["pins"])]}))
        holder, key = rng.choice(list(places(document)))
        holder[key] = rng.choice([None, "", "x", "2025-13", -1, 1e308, 10**30, True, [], ["x"], {}, {"a": 1}])
        try:
            briefing = open_briefing(json.dumps(document).encode())
            outcomes.add("opened")
            save_briefing(briefing)
            refresh(briefing, context)
        except CrrLensError:
            outcomes.add("refused")
    assert outcomes == {"opened", "refused"}
