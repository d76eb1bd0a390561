"""How much input is taken. Each limit lies above a year of the whole market's data."""

from dataclasses import dataclass, field

from crrlens.errors import InputError, Problem

GB = 10**9


def _limit(value: int, meaning: str) -> int:
    return field(default=value, metadata={"meaning": meaning})


@dataclass(frozen=True)
class Limits:
    """How much input is taken before reading stops with an error.

    Attributes:
        file_bytes: Bytes in one file.
        unpacked_bytes: Bytes unpacked from all archives.
        packing_ratio: Bytes unpacked per packed byte, once past 50 MB.
        files: Files, archive members included.
        nesting: Archives inside one another.
        columns: Columns in one table.
        workbook_cells: Cells in one worksheet.
        rows: Rows in all.
        rows_at_once: Rows in one table, or in one month of a large hourly table.
        span_years: Years from the first hour of data to the last.
        term_years: Years from a start date to its end date.
    """

    file_bytes: int = _limit(20 * GB, "bytes in one file")
    unpacked_bytes: int = _limit(40 * GB, "bytes unpacked from archives")
    packing_ratio: int = _limit(250, "bytes unpacked per packed byte, once past 50 MB")
    files: int = _limit(20_000, "files, archive members included")
    nesting: int = _limit(3, "archives inside one another")
    columns: int = _limit(20_000, "columns in one table")
    workbook_cells: int = _limit(20_000_000, "cells in one worksheet")
    rows: int = _limit(500_000_000, "rows in all")
    rows_at_once: int = _limit(30_000_000, "rows in one table, or in one month of a large hourly table")
    span_years: int = _limit(15, "years from the first hour of data to the last")
    term_years: int = _limit(31, "years from a start date to its end date")

    def exceeded(self, name: str, file: str | None, remedy: str) -> "LimitError":
        """The error for input that is past a limit.

        Args:
            name: The limit's attribute.
            file: The file that passed it.
            remedy: What the user can do.

        Returns:
            The error, for the caller to raise.
        """
        meaning = self.__dataclass_fields__[name].metadata["meaning"]
        return LimitError(
            [Problem(f"This is past the limit of {getattr(self, name):,} {meaning}.", remedy, file)]
        )


class LimitError(InputError):
    """Input so large that reading stops there."""


LIMITS = Limits()
RATIO_FREE_BYTES = 50_000_000
FIRST_YEAR, LAST_YEAR = 1998, 2069
