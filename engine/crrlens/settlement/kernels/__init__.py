"""The inner loops of settlement, twice: in NumPy, which starts at once, and compiled, for large months.

`interface.py` says what each one gives. Nothing imports numba until a month is large enough to repay it.
"""

from importlib import import_module
from typing import cast

from crrlens.settlement.kernels import arrays
from crrlens.settlement.kernels.arrays import total_flow
from crrlens.settlement.kernels.interface import FLOW_TOLERANCE_MW, PRICE_TOLERANCE, Kernels, Places

__all__ = ["FLOW_TOLERANCE_MW", "PRICE_TOLERANCE", "Kernels", "Places", "kernels_for", "total_flow"]

LOTS_WORTH_COMPILING = 10_000


def kernels_for(lots: int) -> Kernels:
    """The kernels for a month. Only its size decides, so that the same month always gives the same digits.

    Args:
        lots: the number of lots in the month.
    """
    if lots < LOTS_WORTH_COMPILING:
        return cast(Kernels, arrays)
    return cast(Kernels, import_module("crrlens.settlement.kernels.compiled"))
