"""The MATLAB that people write around a case's matrices."""

import pytest

from crrlens.auction.matpower import parse_matpower
from crrlens.errors import InputError

CASE = """function mpc = tiny
mpc.version = '2';  % the format's version
mpc.bus = [1 3 0; 2 1 5; 3 1 5];
mpc.gen = [3 0 0 0 0 1 100 1 90 0];
mpc.branch = [
  1 2 0 0.1 0 100 0 0 0 0 1;
  2 3 0 0.1 0  50 0 0 0 0 1;
  1 3 0 0.1 0  20 0 0 0 0 1;
];
"""
WHOLE = {"1-2": 100, "2-3": 50, "1-3": 20}
OTHER = "mpc.branch = [1 2 0 0.1 0 999 0 0 0 0 1];\n"


def limits(text):
    return parse_matpower(text).branches.set_index("branch_id")["limit_mw"].to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "%{\n" + OTHER + "%}\n" + CASE,
        CASE + "  %{\n%{\n%}\n" + OTHER + "  %}  \n",
        "%{ not a block\n" + CASE,
        CASE.replace("0  50", "0 ... the rating's next; 5 %\n 50"),
        CASE.replace("mpc.branch = [", "mpc.branch = ...\n ["),
        CASE.replace("  2 3 0", "%{\n 2 1 0 0.1 0 7 0 0 0 0 1;\n%}\n  2 3 0"),
        CASE + "mpc.bus_name = {'50% [A'; 'mpc.branch = [];'};\n",
        CASE.replace("\n", "\r\n"),
        CASE.replace("\n", "\r"),
    ],
)
def test_comments_and_continuations_change_nothing(text):
    assert (limits(text), parse_matpower(text).notes) == (WHOLE, ())


@pytest.mark.parametrize("text", [CASE.replace("3 1 5]", "3 4 5]"), CASE + "mpc.bus(3, BUS_TYPE) = 4;"])
def test_an_isolated_bus_takes_its_branches_and_generators_out(text):
    assert (limits(text), len(parse_matpower(text).generators)) == ({"1-2": 100}, 0)


@pytest.mark.parametrize(
    ("statement", "changed"),
    [
        ("mpc.branch(2, 6) = 80;", WHOLE | {"2-3": 80}),
        ("mpc.branch([1, 3], RATE_A) = 0", WHOLE | {"1-2": 0, "1-3": 0}),
        ("mpc.branch(:,6) = mpc.branch(:, 6) * 0.5;", {"1-2": 50, "2-3": 25, "1-3": 10}),
        ("mpc.branch(2:end, BR_STATUS) = 0;", {"1-2": 100}),
        ("mpc.branch(1, :) = []; mpc.branch(1, 6) = 7;", {"2-3": 7, "1-3": 20}),
        (OTHER, {"1-2": 999}),
    ],
)
def test_a_plain_change_is_applied(statement, changed):
    assert (limits(CASE + statement), parse_matpower(CASE + statement).notes) == (changed, ())


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("mpc.branch(:, BR_X) = mpc.branch(:, BR_X) / (Vbase^2 / Sbase);", "line 10 changes"),
        ("mpc.branch(9, 6) = 1;", "mpc.branch(9, 6) = 1"),
        ("mpc.branch = [mpc.branch; 2 1 0 0.1 0 5 0 0 0 0 1];", "line 10 changes"),
        ("if summer\n mpc.branch(1, 6) = 1;\nend", "line 11 changes"),
        ("mpc = scale_load(2, mpc);", "scale_load"),
        (
            "mpc.dcline = [1 3 1 10; 1 2 0 10];",
            "`dcline` is not read, so the network lacks its DC lines (1 in",
        ),
    ],
)
def test_what_is_not_applied_is_named(statement, named):
    (note,) = parse_matpower(CASE + statement).notes
    assert named in note.text
    assert limits(CASE + statement) == WHOLE


def test_a_branch_to_no_bus_is_refused():
    with pytest.raises(InputError, match="ends at bus 9"):
        parse_matpower(CASE.replace("2 3 0", "2 9 0"))
