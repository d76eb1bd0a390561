"""The catalogue of measures, and the marks of single rows."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from crrlens import catalogue
from crrlens.catalogue import Measure
from crrlens.catalogue.__main__ import PAGE, page
from crrlens.errors import CrrLensError, Mark
from crrlens.marks import marks_in, row_marks
from crrlens.tables import SCHEMA

ROOT = Path(__file__).parents[2]


def test_every_measure_is_whole():
    known = catalogue.measures()
    for each in known.values():
        assert each.label and each.source and each.meaning.endswith("."), each.name
        assert set(each.needs) <= set(SCHEMA), each.name
        assert set(each.ratio_of or ()) <= set(known), each.name


def test_a_name_declared_twice_is_an_error():
    fee = Measure("fee_usd", "Fee", "A fee.")
    with pytest.raises(ValueError, match="'fee_usd' is declared in auctions and in bids"):
        catalogue._by_name({"auctions": (fee,), "bids": (fee,)})


def test_a_measure_is_found_by_name_or_label():
    for name in ("revenue_adequacy_usd", "revenue-adequacy", "Revenue Adequacy"):
        assert catalogue.measure(name).name == "revenue_adequacy_usd"
    assert catalogue.measure("share covered").name == "revenue_adequacy_ratio"
    with pytest.raises(CrrLensError, match="Did you mean deficit_usd"):
        catalogue.measure("defecit_usd")


def test_the_catalogue_needs_no_pandas():
    code = "import sys, crrlens.catalogue as c; c.measures(); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_manuals_page_is_current():
    assert (ROOT / PAGE).read_text(encoding="utf-8") == page(), "Run `python -m crrlens.catalogue`."


def test_a_rows_own_flag_overrules_the_results_mark():
    table = pd.DataFrame({"before_offsets": [False, True], "estimated": [1.5, 0.0]})
    marks = [Mark.SYNTHETIC, Mark.BEFORE_OFFSETS]
    assert list(row_marks(table, marks)) == ["synthetic", "synthetic; before deficit offsets"]
    assert marks_in(table[:1], marks) == (Mark.SYNTHETIC,)
