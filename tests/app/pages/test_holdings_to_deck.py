"""Five rows of holdings with the real `crr_clearing_2025-01.csv` and `caiso_lmp_da_hr_zones_2025.csv`."""

import pytest

from crrlens.readers import load
from crrlens_app.pages import PAGES
from tests.app.exports.reading import slide_text, slides
from tests.app.headless import open_page
from tests.app.pages.test_every_page import check
from tests.app.pages.uploads import holdings, upload

PUBLIC = ("crr_clearing_2025-01.csv", "caiso_lmp_da_hr_zones_2025.csv")
SHEET = holdings(
    *(("Alder", mw, use) for mw, use in ((1, "ON"), (2, "ON"), (7, "ON"), (2, "OFF"), (3, "OFF")))
)
PAID = "$36.3k"  # 10 MW x $3,259.46 on-peak and 5 MW x $735.65 off-peak


def test_every_page_shows_something_or_says_what_to_add(public_data, tmp_path):
    (tmp_path / "holdings.csv").write_bytes(SHEET)
    case = load(tmp_path / "holdings.csv", *(public_data / name for name in PUBLIC))
    for page in PAGES:
        screen = open_page(page.name, case)
        if page.name != "data":  # it lists the files by name
            check(screen, page)
        where = [
            one
            for one in screen.notices
            if any(word in one for word in ("OASIS", "Data page", "`crrs`", "`origin`"))
        ]
        assert screen.titles or screen.figures or where, page.name


@pytest.mark.browser
def test_from_upload_to_a_deck(public_data, visit, sample_server):
    app = visit(sample_server, "data")
    upload(app, {"holdings.csv": SHEET} | {name: (public_data / name).read_bytes() for name in PUBLIC})
    app.go("Overview")
    assert "How are these CRRs doing?" in app.text
    assert app.figures()["Payment"] == PAID
    app.go("Revenue adequacy")
    app.press("Download it from OASIS")
    assert (app.name, app.choices["part"]) == ("data", ["oasis"])
    app.go("Briefing")
    with app.page.expect_download() as waiting:
        app.page.locator(".st-key-export-pptx button").filter(visible=True).click()
    text = "\n".join(map(slide_text, slides(waiting.value.path().read_bytes())))
    assert f"The CRRs of Alder paid {PAID} before deficit offsets" in text
