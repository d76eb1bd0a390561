"""Every kind of exhibit in every format."""

import io
from dataclasses import replace

import pandas as pd
import pytest
from pptx.util import Inches

from crrlens import __version__
from crrlens.errors import CrrLensError, Mark
from crrlens.tables import Case
from crrlens_app.charts import Chart, Scatter, Table, Unit, Waterfall
from crrlens_app.csv_text import to_csv
from crrlens_app.exports import MEDIA_TYPES, Briefing, Pin, Provenance, export
from crrlens_app.exports.office import label_format, office_chart
from tests.app.charts.gallery import gallery
from tests.app.exports import reading

CASE = Case({}).with_settings(name="Spring review")
RECORD = Provenance.of(CASE, "as_filed", "Jan to Dec 2025", "On-peak")
GALLERY = gallery()
ODD_NAMES = ["=1+1", "{=1+1}", "</script><script>alert(1)</script>", "https://example.invalid/a"]


def briefing_of(*exhibits):
    return Briefing("A title", [Pin(exhibit, RECORD, CASE) for exhibit in exhibits])


@pytest.fixture(scope="module")
def files():
    return {suffix: export(briefing_of(*GALLERY.values()), suffix) for suffix in MEDIA_TYPES}


def test_every_chart_is_native_and_no_slide_has_a_picture(files):
    charts = [one for one in GALLERY.values() if isinstance(one, Chart)]
    assert (
        len(reading.slide_charts(files[".pptx"])) == len(charts) - 2
    )  # the matrix is a table, the flow shapes
    assert "<p:pic" not in reading.all_text(files[".pptx"])


def test_a_scatters_longest_series_comes_first_or_libreoffice_would_lose_points():
    scatter = next(one for one in GALLERY.values() if isinstance(one, Scatter))
    deck = export(briefing_of(replace(scatter, data=scatter.data.head(2), diagonal="Even")), ".pptx")
    [chart] = reading.slide_charts(deck)
    assert [(one.name == "Even", len(list(one.values))) for one in chart.series] == [
        (True, 2),
        *[(False, 1)] * 2,
    ]


def test_a_short_table_keeps_a_long_name_whole():
    name = "TH_SP15_GEN-APND \N{RIGHTWARDS ARROW} TH_NP15_GEN-APND, on-peak option"
    table = Table(title="Offers", data=pd.DataFrame({"product": [name], "mw": [1.0]}))
    assert name in reading.all_text(export(briefing_of(table), ".pptx"))


def test_every_slide_has_its_source_and_marks(files):
    for slide in reading.slides(files[".pptx"]):
        assert "Source: CRR Lens" in reading.slide_text(slide)
        assert "synthetic" in reading.slide_text(slide)


@pytest.mark.parametrize("suffix", MEDIA_TYPES)
def test_each_format_records_where_it_came_from(files, suffix):
    text = reading.all_text(files[suffix])
    for fact in ("Spring review", CASE.content_hash, "as_filed", "Jan to Dec 2025", "On-peak", __version__):
        assert fact in text


@pytest.mark.parametrize("suffix", MEDIA_TYPES)
@pytest.mark.parametrize("mark", Mark)
def test_marks_carry_through(suffix, mark):
    content = export(briefing_of(replace(GALLERY["signed"], marks=(mark,))), suffix)
    text = reading.all_text(content).casefold()
    assert [one for one in Mark if one in text] == [mark]


def test_a_blank_stays_blank_in_all_three(files):
    chart = next(one for one in reading.slide_charts(files[".pptx"]) if one.series[0].name == "Funding ratio")
    assert reading.chart_values(chart)["Funding ratio"]["May 2025"] is None
    assert (
        reading.sheet_columns(reading.workbook(files[".xlsx"]).worksheets[4])["Funding ratio (share)"][4]
        is None
    )
    assert reading.html_figures(files[".html"])[3]["data"][0]["y"][4] is None


def test_a_slide_and_its_embedded_workbook_agree(files):
    chart = reading.slide_charts(files[".pptx"])[0]
    heading, *rows = reading.embedded_workbook(chart).active.iter_rows(values_only=True)
    assert heading[1:] == ("Congestion rent", "Notional value")
    assert [row[2] for row in rows] == pytest.approx(list(GALLERY["signed"].data["notional_usd"]))
    assert [row[2] for row in rows] == pytest.approx(list(chart.plots[1].series[0].values))


def test_a_waterfall_step_across_zero_is_split_in_two():
    data = pd.DataFrame({"step": ["a", "b", "c"], "amount_usd": [10.0, -25, -5]})
    series = office_chart(Waterfall(title="", data=data, step="step", value="amount_usd")).series
    assert [list(one.values) for one in series[:3]] == [[0, 0, -15], [10, 10, 0], [0, -15, -5]]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_an_odd_name_stays_text_and_negative_numbers_stay_numbers(name):
    odd = gallery(name)
    briefing = replace(
        briefing_of(odd["pairs"], replace(odd["table"], title=name), odd["findings"]), title=name
    )

    deck = export(briefing, ".pptx")
    (chart,) = reading.slide_charts(deck)
    assert chart.plots[0].categories[0] == name
    book = reading.workbook(export(briefing, ".xlsx"))
    for one in (book, reading.embedded_workbook(chart)):
        assert {(cell.data_type, cell.hyperlink) for cell in reading.cells(one) if cell.value == name} == {
            ("s", None)
        }
        assert not [cell for cell in reading.cells(one) if cell.data_type == "f"]

    profits = odd["table"].data["profit_usd"]
    assert profits.min() < 0
    assert reading.sheet_columns(book.worksheets[2])["Profit ($)"] == pytest.approx(list(profits))

    page = export(briefing, ".html")
    assert name in reading.all_text(page)
    assert b"<script>alert" not in page

    download = pd.read_csv(io.StringIO(to_csv(odd["table"].readable())))
    assert download["Holder"][0] == ("'" + name if name.startswith("=") else name)
    assert list(download["Profit ($)"]) == pytest.approx(list(profits))


def test_control_characters_do_not_spoil_a_file():
    odd = gallery("A\x00\x0bB")
    briefing = briefing_of(odd["pairs"], odd["scatter"], odd["table"], odd["findings"])
    assert reading.slide_charts(export(briefing, ".pptx"))[0].plots[0].categories[0] == "A  B"
    assert reading.workbook(export(briefing, ".xlsx")).worksheets[1]["A7"].value == "A  B"


@pytest.mark.parametrize("own", [False, True])
def test_shapes_stay_on_the_slide_and_apart(files, own):
    content = (
        export(briefing_of(*GALLERY.values()), ".pptx", reading.users_template()) if own else files[".pptx"]
    )
    width = Inches(10 if own else 13.333)
    for slide in reading.slides(content):
        boxes = [(s.left, s.top, s.left + s.width, s.top + s.height) for s in slide.shapes]
        for n, (left, top, right, bottom) in enumerate(boxes):
            assert 0 <= left <= right <= width and 0 <= top <= bottom <= Inches(7.5)
            assert not [b for b in boxes[:n] if b[0] < right and left < b[2] and b[1] < bottom and top < b[3]]


def test_a_template_gives_its_design_but_not_its_slides():
    content = export(briefing_of(GALLERY["signed"]), ".pptx", reading.users_template())
    assert [slide.slide_layout.name for slide in reading.slides(content)] == [
        "Title Slide",
        *["House style"] * 2,
    ]
    assert "secret" not in reading.all_text(content)


@pytest.mark.parametrize("bad", ["empty", "text", "workbook", "cut short"])
def test_a_bad_template_gets_a_remedy(files, bad):
    template = {
        "empty": b"",
        "text": b"hello",
        "workbook": files[".xlsx"],
        "cut short": files[".pptx"][:9000],
    }
    with pytest.raises(CrrLensError, match=r"save it as a presentation \(.pptx\)"):
        export(briefing_of(GALLERY["signed"]), ".pptx", template[bad])


def test_nothing_to_show_is_refused():
    with pytest.raises(CrrLensError, match="nothing to put"):
        export(briefing_of(replace(GALLERY["signed"], data=GALLERY["signed"].data.head(0))), ".html")


@pytest.mark.parametrize(
    ("value", "unit", "code"),
    [
        (-1_234_567, Unit.USD, '"$"#,##0.0,,"M";-"$"#,##0.0,,"M"'),
        (-1e-9, Unit.USD, '"$"#,##0;"$"#,##0'),
        (0.997, Unit.SHARE, "#,##0.0%;-#,##0.0%"),
        (250, Unit.MW, '#,##0" MW";-#,##0" MW"'),
    ],
)
def test_a_label_on_a_slide_is_formatted_as_on_the_page(value, unit, code):
    assert label_format(value, unit) == code


def test_money_that_goes_round_in_a_circle_is_shown_as_bars():
    data = pd.DataFrame({"from": ["A", "B", "C"], "to": ["B", "C", "A"], "amount_usd": [3.0, 2.0, 1.0]})
    (chart,) = reading.slide_charts(export(briefing_of(replace(GALLERY["flow"], data=data)), ".pptx"))
    assert list(chart.series[0].values) == [3, 2, 1]
