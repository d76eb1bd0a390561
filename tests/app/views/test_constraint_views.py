"""Constraints by their labels, in groups and on the grid. Reads `prc_nomogram_2025-04.csv` of the public files."""

import itertools
import re

import pandas as pd
import pytest

from crrlens.metrics.places import constraint_places
from crrlens.readers import load
from crrlens_app.charts import schematic, to_plotly
from crrlens_app.exports import Briefing, Pin, export
from crrlens_app.pages.constraints.views import all_constraints, one_constraint
from crrlens_app.views.context import Context
from tests.app.exports.reading import chart_values, slide_charts, slide_text, slides
from tests.engine.settlement.markets import as_case, binding

LINE = "11111_ALDER   _500_22222_BIRCH   _500_BR_1 _1"
PRICES = {
    (LINE, "Base Case"): 10,
    (LINE, "LOSS OF X"): -20,
    ("22222_BIRCH   _230_33333_CEDAR   _230_BR_1 _1", "Base Case"): 4,
    ("OMS 1234567_Y_OOS_NG", "Base Case"): 1,
}


def market(**tables):
    hours = [
        binding("01-06 12", name, usd, None) | {"contingency": case} for (name, case), usd in PRICES.items()
    ]
    return Context(as_case({"constraints": hours, **tables}))


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("voltage", {"500 kV": 30, "230 kV": 4, "No voltage in the id": 1}),
        ("kind", {"Line": 34, "Nomogram": 1}),
        ("outage", {"Outage 1234567": 1, "No outage in the id": 34}),
    ],
)
def test_groups_add_up_their_constraints(by, expected):
    rows = all_constraints.grouped(market(), by).data
    assert dict(zip(rows["name"], rows["shadow_sum_usd_per_mw"], strict=True)) == expected


def test_a_title_gives_the_contingency_only_to_tell_two_apart():
    assert all_constraints.ranking(market()).title.startswith("Alder-Birch 500 kV line 1 / LOSS OF X had")
    alone = market().where(constraints=((LINE, "LOSS OF X"),))
    assert all_constraints.ranking(alone).title.startswith("Alder-Birch 500 kV line 1 had")


def test_a_source_line_names_a_constraint_by_its_label():
    assert market().where(constraints=((LINE, "Base Case"),)).filters == "Alder-Birch 500 kV line 1"
    assert market().where(constraints=LINE).filters == "Alder-Birch 500 kV line 1"


def test_the_users_own_names_win_and_the_id_stays_the_key():
    context = market(constraint_names=[{"constraint_id": LINE, "constraint_label": "The north line"}])
    first = all_constraints.constraint_table(context).readable().iloc[0]
    assert list(first[["Constraint", "Contingency", "Id"]]) == ["The north line", "LOSS OF X", LINE]


def test_without_coordinates_each_constraint_has_its_own_place_to_click():
    chart = all_constraints.places(market())
    circles = to_plotly(chart).data[-1]
    assert len(set(zip(circles.x, circles.y, strict=True))) == len(PRICES)
    largest = chart.clicked_row({"customdata": circles.customdata[0]})
    assert (largest["constraint_id"], largest["contingency"]) == (LINE, "LOSS OF X")
    assert {"Alder", "Birch", "Cedar"} <= {one.text for one in to_plotly(chart).layout.annotations}


def test_substations_take_the_coordinates_of_nodes_of_their_name():
    places = {"ALDER": (38, -121), "BIRCH": (36, -120), "CEDAR": (35, -119)}
    context = market(nodes=[{"node": node, "latitude": y, "longitude": x} for node, (y, x) in places.items()])
    assert list(constraint_places(context.case, pd.Series([LINE])).iloc[0]) == [
        "Alder",
        "Birch",
        38,
        -121,
        36,
        -120,
    ]
    assert not all_constraints.places(context).is_schematic


def test_no_two_substations_share_a_place():
    ring = list(itertools.pairwise("ABCDEFGHIA"))
    star = [("S", end) for end in "TUVW"]
    places = schematic.lay_out([*ring, *star, ("Z", "Z")])
    assert len(set(places.values())) == len(places) == 15
    assert max(x for x, _ in places.values()) <= schematic.COLUMNS - 1


def test_the_real_constraints_of_april_2025_have_no_bus_numbers_on_page_or_slide(public_data):
    context = Context(load(public_data / "prc_nomogram_2025-04.csv"))
    charts = [all_constraints.ranking(context), all_constraints.places(context)]
    drawn = [one.text for chart in charts for one in to_plotly(chart).layout.annotations]
    worst = all_constraints.ranked(context).iloc[0]
    one = context.where(constraints=((worst["constraint_id"], worst["contingency"]),))
    pins = [Pin.of(each, context) for each in (*charts, all_constraints.constraint_table(context))]
    deck = export(Briefing("April", [*pins, Pin.of(one_constraint.hour_map(one), one)]), ".pptx")
    [categories] = chart_values(slide_charts(deck)[0]).values()
    assert any(name.startswith("Mossld-Lasaguil 230 kV line 1") for name in categories)
    assert not [
        name for name in [*drawn, *categories, *map(slide_text, slides(deck))] if re.search(r"\d{5}_", name)
    ]
