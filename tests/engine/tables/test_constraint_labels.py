import re

import pandas as pd
import pytest

from crrlens.tables import Case
from crrlens.tables.constraint_labels import constraint_labels, describe_constraints, parse_constraint


@pytest.mark.parametrize(
    ("constraint_id", "label", "kind", "kv", "outage"),
    [
        ("11111_ALDER1  _500_22222_BIRCH   _500_BR_1 _1", "Alder1-Birch 500 kV line 1", "line", 500, None),
        ("11111_ALDER1 _500_22222_BIRCH _500_BR_1 _3", "Alder1-Birch 500 kV line 1, section 3", "line", 500, None),
        ("1_OAK_TP1 _69.0_2_TAP 85  _69.0_BR_2 _1", "Oak Tp1-Tap 85 69 kV line 2", "line", 69, None),
        ("1_ELM     _13.8_2_ELM     _230_XF_81", "Elm 13.8/230 kV transformer 81", "transformer", 230, None),
        ("1_ELM_230_2_ELM_500_XF_2 _P", "Elm 230/500 kV transformer 2, primary", "transformer", 500, None),
        ("1_FIR1 _230_2_FIR  _230_PS_1", "Fir1-Fir 230 kV phase shifter 1", "phase_shifter", 230, None),
        ("OMS 12345678_ASH_OOS_NG", "ASH out of service nomogram (outage 12345678)", "nomogram", None, "12345678"),
        ("OMS 50009 AB-CD OUTAGE_NG", "OMS 50009 AB-CD Outage nomogram", "nomogram", None, None),
        ("NORTHGATE_ITC (export)", "Northgate intertie (export)", "intertie", None, None),
        ("Agate-Lark 230 kV (reverse)", "Agate-Lark 230 kV (reverse)", "line", 230, None),
        ("Dunes Tie Limit", "Dunes Tie Limit", "intertie", None, None),
        ("K1", "K1", "other", None, None),
        ("(unattributed)", "(unattributed)", "other", None, None),
    ],
)  # fmt: skip
def test_an_id_is_read(constraint_id, label, kind, kv, outage):
    name = parse_constraint(constraint_id)
    assert (name.label, name.kind, name.voltage_kv, name.outage_number) == (label, kind, kv, outage)


def test_two_constraints_never_share_a_label():
    ids = pd.Series(["3_ELM_230_4_OAK_230_BR_1 _1", None, "1_ELM_230_2_OAK_230_BR_1 _1"], index=[7, 8, 9])
    assert constraint_labels(ids).fillna("").to_dict() == {
        7: "Elm-Oak 230 kV line 1 (2)",
        8: "",
        9: "Elm-Oak 230 kV line 1",
    }


def test_the_users_own_names_come_first():
    names = pd.DataFrame({"constraint_id": ["A_ITC"], "constraint_label": ["The northern tie"]})
    case = Case.from_frames({"constraint_names": names})
    assert list(constraint_labels(pd.Series(["A_ITC", "B_ITC"]), case)) == ["The northern tie", "B intertie"]


def test_no_ids_give_no_labels():
    assert constraint_labels(pd.Series([], dtype="str")).empty


def test_every_real_branch_is_named_without_its_bus_numbers(public_data):
    ids = pd.read_csv(public_data / "prc_nomogram_2025-04.csv")["NOMOGRAM_ID"].unique()
    rows = describe_constraints(ids).set_index("constraint_id")
    branches = [each for each in ids if re.search("_(BR|XF|PS)_", each)]
    assert len(branches) > 100
    assert rows.loc[branches, ["voltage_kv", "from_substation"]].notna().all(axis=None)
    assert not rows.loc[branches, "constraint_label"].str.contains(r"\d{5}|_").any()
    assert rows["constraint_label"].is_unique
