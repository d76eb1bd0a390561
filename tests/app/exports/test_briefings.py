"""The standard briefings, read back from each format and held against the engine."""

import re

import pytest

from crrlens import metrics
from crrlens.errors import Mark
from crrlens.sample import sample_data_path
from crrlens.settlement import settle
from crrlens_app.charts import Chart, money, value_label
from crrlens_app.exports import MEDIA_TYPES, export, standard
from crrlens_app.views.context import Context
from tests.app.cases import LEVELS, example
from tests.app.exports import reading

MONTHS = ["2019-02", "2019-03"]
SALES = sample_data_path() / "examples" / "efficiency-sales"


def all_formats(briefing):
    return {suffix: export(briefing, suffix) for suffix in MEDIA_TYPES}


def titles(briefing):
    return [pin.exhibit.title for pin in briefing.pins]


@pytest.fixture(scope="module")
def market(sample_case, sample_settlement):
    context = Context(sample_case)
    context.keep(("settlement", context.policy), lambda: sample_settlement)
    return standard.market_performance(context)


@pytest.fixture(scope="module")
def files(market):
    return all_formats(market)


@pytest.fixture(scope="module")
def masked(sample_case):
    return Context(sample_case.for_months(MONTHS), masked=True)


def test_the_samples_deck_is_a_whole_talk(files):
    assert len(reading.slides(files[".pptx"])) >= 10
    assert len(reading.slide_charts(files[".pptx"])) >= 8


def monthly_series(files, label):
    """The values of one series by month, from the slide, its embedded workbook, the HTML and the workbook."""
    chart = next(
        one
        for one in reading.slide_charts(files[".pptx"])
        if label in [series.name for series in one.series] and one.plots[0].categories[0] == "Jan 2018"
    )
    embedded = {
        head: values for head, *values in reading.embedded_workbook(chart).active.iter_cols(values_only=True)
    }
    traces = [trace for figure in reading.html_figures(files[".html"]) for trace in figure["data"]]
    sheets = [
        reading.sheet_columns(sheet)
        for sheet in reading.workbook(files[".xlsx"])
        if sheet["A6"].value == "Month"
    ]
    return [
        list(reading.chart_values(chart)[label].values()),
        embedded[label],
        next(trace["y"] for trace in traces if trace.get("name") == label),
        next(sheet[f"{label} ($)"] for sheet in sheets if f"{label} ($)" in sheet),
    ]


def test_revenue_adequacy_reads_back_from_every_format(files, sample_settlement):
    rows = sample_settlement.constraints.groupby("month").sum(numeric_only=True)
    expected = rows["rent_usd"] - rows["existing_rights_usd"] + rows["clawback_usd"] - rows["notional_usd"]
    for values in monthly_series(files, "Revenue adequacy"):
        assert values == pytest.approx(list(expected), abs=0.01)
    assert money(abs(expected.sum())) in reading.slide_text(reading.slides(files[".pptx"])[1])


def test_auction_revenue_reads_back_from_every_format(files, sample_settlement):
    trades = sample_settlement.lots.query("trade_class not in ('allocated', 'sell_allocated')")
    expected = trades.groupby("month")["trade_revenue_usd"].sum()
    for values in monthly_series(files, "Auction revenue"):
        assert values == pytest.approx(list(expected), abs=0.01)


def test_the_headline_figures_read_back_unrounded(files, sample_settlement):
    rent = sample_settlement.constraints["rent_usd"].sum()
    sheet = reading.workbook(files[".xlsx"]).worksheets[1]
    assert (sheet["A7"].value, sheet["B7"].value) == ("Congestion rent", pytest.approx(rent))
    assert "$" in sheet["B7"].number_format
    found = re.search(r'Congestion rent</span><strong data-value="([\d.]+)"', files[".html"].decode())
    assert float(found[1]) == pytest.approx(rent)


def test_a_ranking_keeps_the_total(files, sample_settlement):
    slide = next(
        one for one in reading.slides(files[".pptx"]) if "shortfall by constraint" in reading.slide_text(one)
    )
    chart = next(shape.chart for shape in slide.shapes if shape.has_chart)
    assert chart.plots[0].categories[-1].endswith("others")
    drawn = sum(value or 0 for series in chart.series for value in series.values)
    assert drawn == pytest.approx(metrics.summary(sample_settlement)["auction_shortfall_usd"].iloc[0], abs=1)


@pytest.mark.browser
def test_the_html_file_draws_its_charts_with_no_network(browser, market, files, tmp_path):
    (file := tmp_path / "briefing.html").write_bytes(files[".html"])
    requests, errors = [], []
    with browser.new_context(offline=True) as offline:
        page = offline.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(file.as_uri())
        count = sum(isinstance(pin.exhibit, Chart) for pin in market.pins)
        page.locator(".chart").last.locator(".point").first.wait_for(state="attached")
        assert page.locator(".chart:has(.point, .js-fill)").count() == count
    assert (requests, errors) == ([file.as_uri()], [])


@pytest.mark.parametrize("kind", ["market", "sales", "policy"])
def test_with_masking_no_real_name_is_in_any_export(masked, kind):
    briefing = {
        "market": lambda: standard.market_performance(masked),
        "sales": lambda: standard.sales_review(masked, standard.sellers(masked)[0]),
        "policy": lambda: standard.policy_comparison(masked, ("full_funding",), ()),
    }[kind]()
    names = [name.casefold() for name in masked.mask.codes]
    for content in all_formats(briefing).values():
        text = reading.all_text(content)
        assert re.search(r"Holder [0-9A-F]{4}", text)
        assert masked.real_case.content_hash in text
        text = text.casefold()
        assert [name for name in names if name in text or name.split()[0] in text] == []


def test_masking_changes_no_payment_of_the_sample(masked, sample_settlement):
    lots = sample_settlement.lots[sample_settlement.lots["month"].isin(MONTHS)]
    real = lots.groupby("holder", observed=True)["payment_usd"].sum().rename(masked.mask.codes)
    shown = masked.summary("holder").set_index("holder")["payment_usd"]
    assert shown.to_dict() == pytest.approx(real.to_dict(), abs=0.01)


def test_a_policy_comparison_moves_the_deficit_to_load(masked):
    briefing = standard.policy_comparison(masked, ("full_funding",), ())
    chart = next(
        one
        for one in reading.slide_charts(export(briefing, ".pptx"))
        if "Marketers" in one.plots[0].categories
    )
    (changes,) = reading.chart_values(chart).values()
    paid = [settle(masked.real_case, rule).lots["payment_usd"].sum() for rule in ("in_force", "full_funding")]
    assert min(changes.values()) == pytest.approx(paid[0] - paid[1])
    assert sum(changes.values()) == pytest.approx(0, abs=0.01)


def test_auction_designs_come_with_their_caveat(masked):
    briefing = standard.policy_comparison(masked.where(month=MONTHS[1]), (), ("willing_seller",))
    assert {pin.provenance.period for pin in briefing.pins} == {value_label(MONTHS[1])}
    assert sum(title.startswith("Willing seller") for title in titles(briefing)) >= 3
    assert "held fixed" in briefing.notes[0]


@pytest.mark.parametrize(
    ("level", "marks"),
    [
        ("prices alone", [Mark.SYNTHETIC, Mark.BEFORE_OFFSETS]),
        ("public constraints", [Mark.SYNTHETIC, Mark.ESTIMATED, Mark.BEFORE_OFFSETS]),
        ("holdings with prices", [Mark.SYNTHETIC, Mark.BEFORE_OFFSETS, Mark.PARTIAL_MARKET]),
    ],
)
def test_less_data_gives_a_shorter_briefing_with_its_marks_and_no_empty_slide(files, level, marks):
    briefing = standard.market_performance(Context(LEVELS[level]()))
    shorter = all_formats(briefing)
    _, *slides, _ = reading.slides(shorter[".pptx"])
    assert 2 <= len(slides) < len(reading.slides(files[".pptx"])) - 2
    for slide in slides:
        charts = [shape.chart for shape in slide.shapes if shape.has_chart]
        figures = [shape for shape in slide.shapes if shape.name.startswith("Figure")]
        assert figures or any(value for series in charts[0].series for value in series.values)
    for content in shorter.values():
        text = reading.all_text(content).casefold()
        assert [mark for mark in marks if mark not in text] == []
    assert list(briefing.marks) == marks


def test_real_public_files_give_their_reference_values(cli, public_data, tmp_path):
    inputs = [*public_data.glob("crr_clearing_*"), public_data / "caiso_lmp_da_hr_zones_2025.csv"]
    run = cli("report", *inputs, "--from", "2025-01", "--to", "2025-02", "-o", tmp_path / "paths.pptx")
    assert run.code == 0, run.err
    chart = reading.slide_charts((tmp_path / "paths.pptx").read_bytes())[0]
    assert reading.chart_values(chart)["Payout"]["Jan 2025"] == pytest.approx(3259.46 + 735.65, abs=0.02)


def test_the_headlines_hold_when_the_auction_made_money():
    """At ten times the prices, revenue is 560 against payments of 110."""
    case = example("efficiency-sales")
    crrs = case.table("crrs")
    dear = case.with_tables(crrs=crrs.assign(price_usd_per_mw=10 * crrs["price_usd_per_mw"]))
    text = reading.all_text(export(standard.market_performance(Context(dear)), ".html"))
    assert re.search(r"sold for \$450 more than they paid out|paid out \$450 less than they cost", text)
    assert not re.search(r"paid out \$450 more", text)


def test_the_headlines_hold_when_nothing_was_short():
    case = example("filing-6")
    roomy = case.with_tables(constraints=case.table("constraints").assign(flow_mw=10_000.0))
    assert settle(roomy).lots["deficit_usd"].sum() == 0
    found = titles(standard.market_performance(Context(roomy)))
    assert found[0].startswith("Rent exceeded")
    assert [title for title in found if re.search("fell .*short|withheld|made up", title)] == []


@pytest.mark.parametrize("name", ["=1+1", "<script>"])
def test_the_command_keeps_an_odd_holder_as_text(cli, tmp_path, name):
    (tmp_path / "crrs.csv").write_text((SALES / "crrs.csv").read_text().replace("LSE", name))
    outputs = [tmp_path / f"sales{suffix}" for suffix in MEDIA_TYPES]
    arguments = [tmp_path / "crrs.csv", SALES / "prices.csv", "--briefing", "sales", "--holder", name]
    assert cli("report", *arguments, *(f"--output={file}" for file in outputs)).code == 0
    deck, page, book = (file.read_bytes() for file in outputs)
    title = f"{name}: sales of allocated CRRs"
    assert reading.slides(deck)[0].shapes.title.text == title
    assert b"<h1><script>" not in page and title in reading.all_text(page)
    sheets = reading.workbook(book).worksheets
    assert (sheets[0]["A1"].value, sheets[0]["A1"].data_type) == (title, "s")
    figures = reading.sheet_columns(sheets[1])
    assert dict(zip(figures["Figure"], figures["Value"], strict=True))["Undervaluation"] == pytest.approx(7)


def test_the_command_masks_a_holder_given_by_name_and_a_title(cli, tmp_path):
    file = tmp_path / "masked.html"
    assert (
        cli("report", SALES, "--mask", "--holder", "trader", "--title", "All about TRADER", "-o", file).code
        == 0
    )
    text = reading.all_text(file.read_bytes())
    assert "TRADER" not in text
    assert re.search(r"All about Holder \w{4}", text)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "deck.doc"], "must end in one of .pptx, .html, .xlsx"),
        (["-o", "nowhere/deck.pptx"], "There is no folder nowhere"),
        (["-o", "old.pptx", "--template", "old.pptx"], "one of the inputs"),
        (["-o", "deck.pptx", "--template", "old.pptx"], "not a PowerPoint presentation"),
        (["-o", "deck.pptx", "--template", "lost.pptx"], "cannot be read"),
        (["-o", "old.pptx", "--holder", "TRADR"], "No CRR has the holder 'TRADR'"),
        (["-o", "old.pptx", "--from", "2030-01"], "They run from 2025-01 to 2025-01"),
        (["-o", "old.pptx", "--briefing", "sales", "--holder", "TRADER"], "No allocated CRR was sold"),
        (["-o", "old.pptx", "--briefing", "policy"], "`shift_factors`"),
        (["-o", "old.pptx", "--briefing", "policy", "--design", "willing"], "Use one of willing_seller"),
        (["-o", "old.pptx", "--compare", "pro_rata"], "Add --briefing policy"),
    ],
)
def test_bad_input_gets_a_message_and_spoils_no_file(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.pptx").write_text("last week's")
    run = cli("report", SALES, *arguments)
    assert run.code == 2 and message in run.err, run.err
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"old.pptx": "last week's"}
