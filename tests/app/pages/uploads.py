"""Small files with invented values, and uploading them in a browser."""

import csv
import datetime as dt
import io

from tests.engine.readers.oasis.server import clearing_csv

SP15, NP15 = "TH_SP15_GEN-APND", "TH_NP15_GEN-APND"
JANUARY = dt.datetime(2025, 1, 1, 8, tzinfo=dt.UTC), dt.datetime(2025, 2, 1, 8, tzinfo=dt.UTC)


def holdings(*awards):
    """A bare sheet of CRRs from SP15 to NP15. An award is a holder, MW, a time of use and maybe two dates."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [
            ["holder", "source", "sink", "mw", "time_of_use", "start_date", "end_date"],
            *(
                [holder, SP15, NP15, mw, use, *(dates or ("2025-01-01", "2025-01-31"))]
                for holder, mw, use, *dates in awards
            ),
        ]
    )
    return text.getvalue().encode()


def market_files():
    """January 2025 in the layouts of OASIS and EIA. SP15 to NP15 costs $1,000/MW and pays $5/MWh."""
    head = [
        "Invented day-ahead prices",
        "Hourly",
        "Source: none",
        "UTC Timestamp (Interval Ending),Local Date,NP-15 LMP,SP-15 LMP,NP-15 (Congestion),SP-15 (Congestion)",
    ]
    hours = (JANUARY[0] + dt.timedelta(hours=number + 1) for number in range(744))
    rows = [f"{end:%Y-%m-%d %H:%M:%S},{end - dt.timedelta(hours=9):%Y-%m-%d},44,37,3,-2" for end in hours]
    return {"clearing.csv": clearing_csv(*JANUARY).encode(), "zones.csv": "\n".join(head + rows).encode()}


def choose_files(visitor, files):
    payload = [{"name": name, "mimeType": "text/csv", "buffer": data} for name, data in files.items()]
    visitor.page.locator("input[type=file]").set_input_files(payload)
    visitor.page.get_by_test_id("stFileUploader").get_by_text(".csv").first.wait_for()


def upload(visitor, files, outcome=None):
    choose_files(visitor, files)
    visitor.press("Load files")
    wait_for(visitor, outcome or f"Read {len(files)} files.")


def wait_for(visitor, text):
    """Loading runs the script twice, and the page can look finished in between."""
    visitor.page.get_by_text(text).wait_for()
    visitor.wait()


def cells(visitor, name):
    """The text of a table as it is on screen, which Streamlit repeats for screen readers."""
    grid = visitor.card(name).get_by_test_id("stDataFrame")
    grid.scroll_into_view_if_needed()
    grid.locator("td").first.wait_for(state="attached")
    headings = grid.locator("th").all_text_contents()
    rows = [row.locator("td").all_text_contents() for row in grid.locator("tbody tr").all()]
    return [{name: text for name, text in zip(headings, row, strict=True) if name != "Open"} for row in rows]
