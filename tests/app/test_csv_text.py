"""The quick way of writing CSV, against pandas."""

import numpy as np
import pandas as pd

from crrlens_app.csv_text import to_csv


def test_plain_columns_are_written_as_pandas_writes_them():
    rng = np.random.default_rng(0)
    edges = [0.0, -0.0, np.nan, np.inf, -np.inf, 1e-4, 1e9, 1e16, 5e-324, 999_999_999.0]
    numbers = rng.normal(size=3000) * 10.0 ** rng.integers(-9, 20, 3000)
    numbers = np.concatenate([edges, numbers, numbers.round(), numbers.round(2)])
    names = rng.choice(np.array(["A, Inc.", 'the "B"', "two\nlines", " É ", "", None]), len(numbers))
    frame = pd.DataFrame(
        {
            "name, full": pd.array(names, "str"),
            "usd": numbers,
            "n": np.arange(len(numbers)) - 5,
            "is": numbers > 0,
        }
    )
    for rows in (frame, frame.iloc[:0], pd.concat([frame.iloc[:9], frame.iloc[-9:]])):
        assert to_csv(rows) == rows.to_csv(index=False, lineterminator="\n")


def test_a_formula_stays_text():
    frame = pd.DataFrame({"=a": ["=1+1", " -2,", "b=c"], "usd": -1.5})
    assert to_csv(frame) == "'=a,usd\n'=1+1,-1.5\n\"' -2,\",-1.5\nb=c,-1.5\n"
