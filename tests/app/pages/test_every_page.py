"""Every page of the menu, at every level of data."""

import re

import pytest

from crrlens.tables import SCHEMA
from crrlens_app.pages import PAGES
from tests.app.cases import LEVELS
from tests.app.headless import open_page

MOST_POINTS = 21_000
RAW_NAME = re.compile(r"\b[a-z]+(?:_[a-z0-9]+)+\b")
UNFORMATTED = re.compile(r"\b(?:nan|NaN|NaT|inf)\b|<NA>|\{\}|\$-|\d\.\d{7}|\de[+-]\d\d")
DRAWN_TEXT = {"text", "ticktext", "name", "hovertext", "label"}

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def words_of(figure, within=False):
    if isinstance(figure, dict):
        return [word for name, part in figure.items() for word in words_of(part, name in DRAWN_TEXT)]
    if isinstance(figure, list):
        return [word for part in figure for word in words_of(part, within)]
    return [figure] if within and isinstance(figure, str) else []


def points_of(trace):
    if "z" in trace:
        return sum(map(len, trace["z"]))
    return max(len(trace.get("x", ())), len(trace.get("y", ())))


def check(screen, page):
    """A message that says what to add may quote a table or column, in backticks."""
    assert screen.texts("question") in ([page.question], [page.portfolio_question])
    assert screen.titles or screen.figures or screen.notices or screen.tables or screen.app.button
    words = [
        re.sub(r"`[^`]*`", "", screen.text),
        *(word for chart in screen.charts for word in words_of(chart)),
    ]
    for table in screen.tables:
        words += [
            *map(str, table.columns),
            *table.select_dtypes(["str", "object"]).head(50).stack().dropna().map(str),
        ]
    text = "\n".join(words)
    raw = set(RAW_NAME.findall(text))
    if page.name == "data":  # it is where the names that files must use are looked up
        raw -= {*SCHEMA, *(name for table in SCHEMA.values() for name in table.names)}
    assert not raw
    assert not [line for line in text.splitlines() if UNFORMATTED.search(line)]
    for chart in screen.charts:
        assert sum(map(points_of, chart["data"])) <= MOST_POINTS


@every_page
@pytest.mark.parametrize("level", LEVELS)
def test_it_opens_with_plain_words_and_light_charts(page, level):
    screen = open_page(page.name, None if level == "sample" else LEVELS[level]())
    check(screen, page)
    assert ("Synthetic" in screen.marks) == (level != "one hour" and page.of_the_case)
    if level == "sample" and page.name not in ("briefing", "data", "monitor"):
        assert screen.charts


@every_page
def test_a_filter_that_matches_nothing_gives_a_sentence(page, sample_case):
    lse = sample_case.table("participants").query("participant_type == 'lse'")["holder"].iloc[0]
    screen = open_page(page.name, holder=lse, type="financial")
    check(screen, page)
    if page.settled or page.name in ("overview", "adequacy", "constraints"):
        assert [notice for notice in screen.notices if notice.startswith(f"No CRR matches {lse}; Financial")]
        assert not screen.charts


@every_page
def test_a_rule_that_the_data_cannot_support_gives_the_missing_tables(page):
    screen = open_page(page.name, LEVELS["holdings with prices"](), rule="as_filed")
    assert (
        not page.settled
        or "(`constraints`) and shift factors (`shift_factors`). Download" in screen.notices[0]
    )
