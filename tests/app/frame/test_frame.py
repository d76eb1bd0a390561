"""The sidebar, the URL, the cache and the guard, on small cases."""

import csv
import gc
import logging

import pandas as pd
import pytest

from crrlens.errors import Mark
from crrlens.readers.store import home, save_case
from crrlens_app.charts import DARK, Table
from crrlens_app.exports.briefing import Pin
from crrlens_app.frame import cases
from crrlens_app.frame.exhibits import download
from crrlens_app.pages.overview.views import key_figures
from crrlens_app.views import context as context_module
from tests.app.cases import example, line_market
from tests.app.headless import open_page

NAMES = ("<b>x</b> $1 and $2", "=1+1 *y* :smile: www.example.com")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rule", "kindness"),
        ("rule", "as_filed+floor=7"),
        ("period", "2031-01"),
        ("period", "2025-01..2024-01"),
        ("holder", "Nobody"),
        ("tou", "NIGHT"),
        ("participant", "Nobody"),
        ("show", "everything"),
        ("mask", "perhaps"),
    ],
)
def test_a_bad_value_in_the_link_is_dropped_with_a_sentence(name, value):
    screen = open_page("participants", example("filing-6"), **{name: value})
    [notice] = screen.notices
    assert f"\u201c{value}\u201d was ignored" in notice
    assert name not in screen.choices
    assert screen.figures["Payment"] == "$1.0k"


def test_the_rule_and_its_variations_go_into_the_link_and_the_figures():
    screen = open_page("participants", example("filing-6"), participant="H2")
    assert screen.figures["Payment"] == "$500"  # the filing's sixth example, with portfolios netted
    screen.app.selectbox(key="choice-rule-rule").set_value("as_filed")
    assert screen.run().figures["Payment"] == "$800"
    screen.app.number_input(key="choice-rule-floor").set_value(50.0)
    assert screen.run().figures["Payment"] == "$1.0k"  # half of 200 MW x $10
    assert screen.choices["rule"] == "as_filed+floor=0.5"
    screen.app.button(key="chip-rule").click()
    assert screen.run().figures["Payment"] == "$500"
    assert "rule" not in screen.choices
    assert screen.app.number_input(key="choice-rule-floor").value is None


def test_masking_takes_names_out_of_the_link_and_puts_them_back():
    case = line_market(100, {"Alder Power": 150, "Birch Energy": 50})
    real = {"holder": "Alder Power", "participant": "Alder Power", "crr": "Alder Power 1"}
    screen = open_page("participants", case, **real)
    before = screen.figures
    screen.app.toggle(key="choice-mask").set_value(True)
    screen.run()
    assert set(real) < set(screen.choices)
    assert "Alder" not in str([screen.choices, screen.text, screen.charts, screen.tables])
    assert screen.figures == before
    screen.app.toggle(key="choice-mask").set_value(False)
    assert screen.run().choices.items() >= real.items()


def test_a_real_name_in_a_masked_link_is_neither_used_nor_repeated():
    screen = open_page("overview", line_market(100, {"Alder Power": 150}), mask="1", holder="Alder Power")
    assert "chosen holder was ignored" in screen.notices[0]
    assert "Alder" not in str([screen.choices, screen.text])


def test_a_link_made_on_somebody_elses_upload_says_so(monkeypatch):
    upload = open_page("overview", line_market(100, {"Alder Power": 150}))
    monkeypatch.setattr("crrlens_app.frame.served._served", [example("filing-6")])
    other = open_page("overview", link=upload.choices)
    assert "made on another case" in other.notices[0]
    assert other.figures["Deficit"] == "$3.0k"
    assert "case" not in other.choices


def test_a_link_made_on_a_saved_case_opens_it_only_if_saved_cases_are_allowed(monkeypatch, tmp_path):
    monkeypatch.setenv("CRRLENS_HOME", str(tmp_path))
    monkeypatch.setattr("crrlens_app.frame.served._served", [example("filing-6")])
    link = open_page("overview", save_case(line_market(100, {"A": 150}), home.named_case("Mine"))).choices
    for allow, deficit in (("cases", "$500"), ("none", "$3.0k")):
        monkeypatch.setenv("CRRLENS_ALLOW", allow)
        assert open_page("overview", link=link).figures["Deficit"] == deficit


def test_a_filter_settles_nothing_again_and_visitors_share_no_results(monkeypatch):
    settled, settle = [], context_module.settle
    monkeypatch.setattr(context_module, "settle", lambda *a, **k: settled.append(a) or settle(*a, **k))
    screen = open_page("overview", example("filing-6"))
    screen.app.multiselect(key="choice-holder").set_value(["H2"])
    assert screen.run().figures["Payment"] == "$500"
    kept = len(cases.memo())
    screen.run()
    assert (len(settled), len(cases.memo())) == (1, kept)
    open_page("overview", example("filing-6"))
    assert len(settled) == 2


def test_a_closed_case_leaves_nothing_in_the_cache(monkeypatch):
    monkeypatch.setattr("crrlens_app.frame.served._served", [example("filing-6")])
    screen = open_page("overview", line_market(100, {"Alder Power": 150}), rule="as_filed")
    owner = screen.app.session_state["frame.workspace"].key
    screen.app.button(key="close-case").click()
    assert screen.run().choices == {}
    gc.collect()
    screen.run()
    kept = len(cases.memo())
    cases.memo().forget(lambda key: key[0] == owner)
    assert len(cases.memo()) == kept


def test_a_fault_is_logged_and_spares_the_rest_of_the_page_but_fails_a_test(monkeypatch, caplog):
    monkeypatch.setattr(key_figures, "trend", lambda context: {}["secret detail"])
    with pytest.raises(AssertionError, match="secret detail"):
        open_page("overview", example("filing-6"))
    monkeypatch.setattr("tests.app.headless.STRICT_VARIABLE", "UNUSED")
    with caplog.at_level(logging.ERROR, "crrlens"):
        screen = open_page("overview", example("filing-6"))
    assert len(screen.texts("fault")) == 1
    assert "secret detail" in caplog.text
    assert "secret detail" not in screen.text
    assert "What stands out" in screen.titles


def test_a_pin_records_its_context_and_can_be_taken_back():
    screen = open_page("overview", example("filing-6"), rule="as_filed", holder="H2")
    screen.app.button(key="pin-trend").click()
    [pin] = screen.run().app.session_state["frame.pins"]
    assert (pin.provenance.filters, pin.exhibit.data["payment_usd"].sum()) == ("H2", 800)
    screen.app.button(key="unpin-trend").click()
    assert screen.run().app.session_state["frame.pins"] == []


def test_a_download_carries_its_marks_and_runs_no_formula():
    rows = pd.DataFrame({"holder": ["=1+1"], "payment_usd": [-5.0]})
    text = download(Table(title="", data=rows, marks=(Mark.ESTIMATED,)))
    assert text == "Holder,Payment ($),Marks\n'=1+1,-5.0,estimated\n"


def test_a_download_marks_each_row_and_records_its_origin_once():
    rows = pd.DataFrame({"month": ["2025-01", "2025-02"], "payment_usd": 5.0, "incomplete": [False, True]})
    table = Table(title="", data=rows, marks=(Mark.INCOMPLETE,))
    text = download(table, Pin.of(table, context_module.Context(example("filing-6"))))
    first, second = csv.DictReader(text.splitlines())
    assert (first["Marks"], second["Marks"]) == ("", "incomplete")
    assert "CRR Lens" in first["Made from"]
    assert not second["Made from"]


@pytest.mark.browser
def test_names_stay_text_and_charts_follow_the_theme(serve, visit, tmp_path):
    save_case(line_market(100, dict(zip(NAMES, (150, 50), strict=True))), tmp_path / "case")
    app = visit(serve(tmp_path / "case"), "participants")
    assert app.card("gains").locator(".ytick, .annotation").all_text_contents() == list(NAMES)
    app.page.get_by_test_id("stMainMenu").locator("button").first.click()
    with app.rerun():
        app.page.get_by_text("Dark").last.click()
    drawn = "ink => document.querySelector('.js-plotly-plot')._fullLayout.font.color === ink"
    app.page.wait_for_function(drawn, arg=DARK.ink)
    for name in NAMES:
        app.open("participants", holder=name)
        assert app.title("account").startswith(f"{name} was paid")
        chip = app.page.locator(".st-key-chip-holder p").first.inner_text()
        assert chip.replace("\N{WORD JOINER}", "") == name
        markup = ".katex, .lens-title *, .st-key-chip-holder :is(a, b, em, strong)"
        assert app.page.locator(markup).count() == 0
