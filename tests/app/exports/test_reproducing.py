"""The command that an export gives makes the same numbers again."""

import shlex
from collections import Counter
from dataclasses import replace

import pytest

from crrlens.errors import Mark
from crrlens.sample import sample_data_path
from crrlens_app.exports import Briefing, Pin, export
from crrlens_app.exports.recipe import view_name
from crrlens_app.exports.saved import open_briefing, refresh, save_briefing
from crrlens_app.exports.saved.refreshing import _views
from crrlens_app.pages import PAGES
from crrlens_app.pages.briefing import downloads
from crrlens_app.pages.participants.views import profits
from crrlens_app.pages.record.views import history
from crrlens_app.views.context import Context
from tests.app.cases import example, line_market
from tests.app.exports import reading
from tests.app.exports.every_command import fault_of, faults
from tests.app.headless import open_page

EXAMPLE = sample_data_path() / "examples" / "filing-6"


def commands_in(file):
    texts = [str(cell.value) for cell in reading.cells(reading.workbook(file.read_bytes()))]
    return [line for text in texts for line in text.splitlines() if line.startswith("crrlens report")]


def run_again(cli, command, file, data=EXAMPLE):
    words = [data if word == "FILES" else word for word in shlex.split(command)[1:-1]]
    return cli(*words, file)


def tables(file):
    """Each exhibit's rows, by its title."""
    sheets = [sheet for sheet in reading.workbook(file.read_bytes()) if sheet.title[0].isdigit()]
    return {sheet["A1"].value: reading.sheet_columns(sheet) for sheet in sheets}


def test_the_briefings_command_and_each_exhibits_give_the_same_rows(cli, tmp_path):
    flags = ("--mask", "--holder", "H1")
    first, again = tmp_path / "first.xlsx", tmp_path / "again.xlsx"
    assert cli("report", EXAMPLE, "--rule", "as_filed", "--netting", "day", *flags, "-o", first).code == 0
    whole, *exhibits = commands_in(first)
    assert "as_filed+netting=day" in whole and len(exhibits) >= 3
    assert "H1" not in " ".join([whole, *exhibits])
    assert run_again(cli, whole, again).code == 0
    assert tables(again) == tables(first)
    for command in exhibits:
        run = run_again(cli, command, again)
        assert run.code == 0, (command, run.err)
        (rows,) = tables(again).values()
        assert rows in tables(first).values(), command


def test_other_data_is_refused(cli, tmp_path):
    cli("report", EXAMPLE, "-o", file := tmp_path / "first.xlsx")
    run = run_again(cli, commands_in(file)[0], tmp_path / "again.xlsx", EXAMPLE.with_name("filing-5"))
    assert run.code == 2 and "not the data that the export was made from" in run.err


def test_settings_that_are_not_the_defaults_are_recorded(cli, tmp_path):
    cli("report", EXAMPLE, "--partial-market", "-o", file := tmp_path / "a.html")
    text = reading.all_text(file.read_bytes())
    assert (
        "whole_market = false" in text and "crrlens report FILES --partial-market --briefing market" in text
    )


def test_a_saved_briefing_is_written_out_and_refreshed(cli, tmp_path):
    saved, first, again = (tmp_path / name for name in ("saved.json", "first.xlsx", "again.xlsx"))
    other = EXAMPLE.with_name("filing-5")
    assert cli("report", EXAMPLE, "-o", saved, "-o", first).code == 0
    assert cli("report", "--saved", saved, "-o", again).code == 0
    assert tables(again) == tables(first)
    assert cli("report", other, "--saved", saved, "--refresh", "-o", again).code == 0
    assert cli("report", other, "-o", first).code == 0
    assert next(iter(tables(again).values())) == next(iter(tables(first).values()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--view", "no.such"), "no.such cannot be made"),
        (("--view", "a.b", "--where", "holders"), "as NAME=VALUE"),
        (("--where", "holders=H1"), "belong to --view"),
        (("--refresh",), "needs --saved"),
        (("--saved", "x.json", "--rule", "symmetric"), "has its own exhibits"),
        (("--saved", "x.json"), "x.json cannot be read"),
    ],
)
def test_flags_that_do_not_go_together_are_named(cli, tmp_path, arguments, message):
    run = cli("report", EXAMPLE, *arguments, "-o", tmp_path / "a.html")
    assert run.code == 2 and message in run.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_exhibit_of_a_page_is_made_again_by_its_command(page):
    _, found = faults(page, example("efficiency-sales"))
    assert found == []


def test_a_command_that_gives_other_numbers_is_noticed():
    case = example("filing-6")
    pin = Pin.of(profits.holders(Context(case).under("as_filed")), Context(case), profits.holders)
    assert fault_of(pin, case) == "It gives other numbers."


def test_no_two_views_go_by_one_name():
    assert [name for name, count in Counter(map(view_name, _views())).items() if count > 1] == []


def test_the_pages_briefing_gives_the_command_for_its_rule_and_filters(cli, tmp_path, monkeypatch):
    offered = []
    monkeypatch.setattr(downloads, "render", lambda briefing, kind: offered.append(briefing))
    open_page("briefing", example("filing-6"), rule="as_filed", holder="H2")
    (first := tmp_path / "first.xlsx").write_bytes(export(offered[0], ".xlsx"))
    assert run_again(cli, offered[0].command, again := tmp_path / "again.xlsx").code == 0
    assert tables(again) == tables(first)
    open_page("briefing", example("filing-6"), tou="ON")
    assert offered[1].command == ""  # the command line has no such filter for a whole briefing


def test_published_figures_bear_no_fingerprint_and_outlast_a_refresh_and_masking():
    real = Pin.of(history.shortfall_by_year(), history.documents())
    own = Context(line_market(100, {"Alder Power": 150}))
    chart = replace(profits.gains(own), marks=(Mark.SYNTHETIC,))
    briefing = Briefing("Both", [real.retitled("Before Alder Power"), Pin.of(chart, own, profits.gains)])
    assert real.provenance.source_line.endswith("of the real market \N{MIDDLE DOT} 2014 to 2019")
    assert (real.command, briefing.marks_line) == (
        "crrlens record --format csv",
        "Some figures are synthetic.",
    )
    opened = open_briefing(save_briefing(briefing), [own.real_case])
    assert opened.masked().pins[0].exhibit.title == f"Before {own.mask.codes['Alder Power']}"
    new = refresh(opened, Context(example("filing-5")))
    assert new.stale == 0 and new.briefing.pins[0].exhibit.data.equals(opened.pins[0].exhibit.data)
