"""A presenter's way from a pinned chart to a deck."""

from pathlib import Path

import pytest

from crrlens.sample import sample_data_path
from tests.app.cases import example
from tests.app.exports import reading
from tests.app.headless import open_page


def own_titles(screen):
    return [one.value for one in screen.app.text_input if one.key.startswith("pin-title")]


def test_a_copy_of_a_standard_briefing_can_be_reordered_retitled_and_cut():
    screen = open_page("briefing", example("efficiency-sales"))
    screen.app.button(key="copy").click()
    first, second, third, *rest = own_titles(screen.run())
    screen.app.button(key="row-move-down-0").click()
    assert own_titles(screen.run()) == [second, first, third, *rest]
    screen.app.text_input(key="pin-title-2").set_value("In my own words")
    screen.run().app.button(key="row-remove-0").click()
    assert own_titles(screen.run()) == [first, "In my own words", *rest]
    screen.app.button(key="remove-all").click()
    assert screen.run().notices[1].startswith("Nothing is pinned yet")
    screen.app.button(key="undo").click()
    assert own_titles(screen.run()) == [first, "In my own words", *rest]


def test_a_policy_comparison_waits_for_its_button():
    screen = open_page("briefing", example("filing-6"), deck="policy", **{"with": "full_funding"})
    assert not screen.charts
    screen.app.button(key="run-study").click()
    assert "Full funding" in screen.run().titles[0]


@pytest.mark.browser
def test_pins_made_before_masking_are_masked_in_a_deck_on_the_users_template(serve, visit, tmp_path):
    visitor = visit(serve(sample_data_path() / "examples" / "efficiency-sales"), "participants")
    page = visitor.page

    def download(suffix):
        with page.expect_download() as waiting:
            page.locator(f".st-key-export-{suffix} button").filter(visible=True).click()
        return Path(waiting.value.path()).read_bytes()

    with visitor.rerun():
        page.locator(".st-key-pin-gains button").filter(visible=True).click()
    visitor.go("Briefing")
    visitor.press("My briefing")
    with visitor.rerun():
        page.get_by_label("Title 1").fill("What TRADER made")
        page.keyboard.press("Enter")
    (tmp_path / "house.pptx").write_bytes(reading.users_template())
    page.get_by_role("button", name="Template").click()
    page.locator("input[type=file]").set_input_files(tmp_path / "house.pptx")
    page.get_by_text("Your template is in use.").wait_for()
    page.keyboard.press("Escape")
    visitor.wait()

    deck = download("pptx")
    slide = reading.slides(deck)[1]
    assert (slide.shapes.title.text, slide.slide_layout.name) == ("What TRADER made", "House style")
    assert "SC1" in reading.all_text(deck)

    visitor.press("Mask holder names")
    assert "TRADER" not in visitor.text + page.get_by_label("Title 1").input_value()
    for suffix in ("pptx", "html", "xlsx"):
        text = reading.all_text(download(suffix))
        assert "What Holder " in text and "TRADER" not in text and "SC1" not in text
