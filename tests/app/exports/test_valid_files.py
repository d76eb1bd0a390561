"""Decks and workbooks against the Office Open XML schemas and PowerPoint's own rules; PDFs and images."""

import io
import zipfile
from dataclasses import replace

import pytest
from lxml import etree
from openxml_audit import OpenXmlValidator
from PIL import Image

from crrlens.errors import CrrLensError
from crrlens_app.charts import Bars, Trend
from crrlens_app.exports import export
from crrlens_app.exports.picture import picture_of
from crrlens_app.exports.printing import BROWSER_VARIABLE, find_browser
from tests.app.exports import reading
from tests.app.exports.test_files import GALLERY, briefing_of

CHART = {"c": "http://schemas.openxmlformats.org/drawingml/2006/chart"}
# Microsoft's notes on ECMA-376 (MS-OI29500), on `dLblPos`. Any other position brings the repair prompt.
BESIDE_A_POINT = {"ctr", "l", "r", "t", "b"}
POSITIONS = {
    ("barChart", "clustered"): {"ctr", "inBase", "inEnd", "outEnd"},
    ("barChart", "stacked"): {"ctr", "inBase", "inEnd"},
    ("lineChart", "standard"): BESIDE_A_POINT,
    ("scatterChart", None): BESIDE_A_POINT,
}


@pytest.fixture(scope="module", params=[".pptx", ".xlsx"])
def office_file(request, tmp_path_factory):
    """Every kind of exhibit, and a stack of one series, which has room for labels."""
    trend = next(one for one in GALLERY.values() if isinstance(one, Trend) and one.columns)
    bars = next(one for one in GALLERY.values() if isinstance(one, Bars))
    lone = replace(trend, data=trend.data.head(5), columns=trend.columns[:1], lines=(), stacked=True)
    file = tmp_path_factory.mktemp("office") / f"all{request.param}"
    file.write_bytes(export(briefing_of(*GALLERY.values(), lone, replace(bars, stacked=True)), request.param))
    return file


def faults(file):
    return [f"{error.part_uri}: {error.description}" for error in OpenXmlValidator().validate(file).errors]


def test_every_part_is_valid_office_xml(office_file):
    assert faults(office_file) == []


def test_labels_stand_only_where_their_kind_of_chart_allows(office_file):
    used = set()
    with zipfile.ZipFile(office_file) as archive:
        for name in filter(lambda name: "/charts/chart" in name, archive.namelist()):
            for label in etree.fromstring(archive.read(name)).iterfind(".//c:dLblPos", CHART):
                (plot,) = label.xpath("ancestor::c:ser/..", namespaces=CHART)
                grouping = next(iter(plot.xpath("c:grouping/@val", namespaces=CHART)), None)
                used.add(((etree.QName(plot).localname, grouping), label.get("val")))
    assert used
    assert [(kind, position) for kind, position in used if position not in POSITIONS[kind]] == []


def test_a_deck_on_a_users_template_and_its_charts_workbook_are_valid(tmp_path):
    content = export(briefing_of(GALLERY["signed"]), ".pptx", reading.users_template())
    (deck := tmp_path / "deck.pptx").write_bytes(content)
    (book := tmp_path / "chart.xlsx").write_bytes(
        reading.slide_charts(content)[0].part.chart_workbook.xlsx_part.blob
    )
    assert faults(deck) + faults(book) == []


def test_an_image_is_given_its_title_marks_and_source():
    (pin,) = briefing_of(GALLERY["signed"]).pins
    picture = picture_of(pin)
    assert picture["above"][0]["text"] == pin.exhibit.title
    below = " ".join(block["text"] for block in picture["below"])
    assert "These figures are synthetic" in below and "Spring review" in below


@pytest.mark.browser
def test_a_briefing_prints_to_pdf_and_gives_its_charts_as_images():
    try:
        find_browser()
    except CrrLensError:
        pytest.skip("no Chromium is installed")
    briefing = briefing_of(GALLERY["signed"])
    assert export(briefing, ".pdf").startswith(b"%PDF")
    with zipfile.ZipFile(io.BytesIO(export(briefing, ".zip"))) as archive:
        name, about = archive.namelist()
        image = Image.open(archive.open(name)).convert("RGB")
        assert "Spring review" in archive.read(about).decode()
    # The title, the chart and the small print each leave ink in their part of the image.
    width, height = image.size
    for top, bottom in ((40, 90), (height // 3, height // 2), (height - 90, height - 40)):
        assert min(image.crop((0, top, width, bottom)).convert("L").getextrema()) < 160


def test_without_a_browser_the_way_by_hand_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv(BROWSER_VARIABLE, str(tmp_path / "absent"))
    with pytest.raises(CrrLensError, match=r"write an \.html file"):
        export(briefing_of(GALLERY["signed"]), ".pdf")
