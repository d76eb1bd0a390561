from pathlib import Path

from benchmarks.table import HEADER, rows_in, with_rows


def test_a_run_replaces_its_own_rows_and_leaves_the_rest():
    page = (
        f"Before.\n\n{HEADER}| A | 9 s | 2 s | no |\n| B | 1 s | 2 s | yes |\n\nAfter.\n| Another | table |\n"
    )
    printed = [
        "      (making month)\n",
        "PASS  A: 1 s (0.1 GB) (target 2 s)\n",
        "FAIL  C: 4x: slow (target 3x)\n",
    ]
    table = "| A | 1 s (0.1 GB) | 2 s | yes |\n| B | 1 s | 2 s | yes |\n| C | 4x: slow | 3x | no |\n"
    assert with_rows(page, rows_in(printed)) == f"Before.\n\n{HEADER}{table}\nAfter.\n| Another | table |\n"


def test_the_manual_has_the_table_to_write_to():
    page = (Path(__file__).parents[1] / "docs" / "performance.md").read_text()
    assert with_rows(page, {}) == page
