"""Each funding rule in plain Python, to be read beside the tariff. The tests hold the fast engine to these.

A rule takes one month's binding `ConstraintHour`s and gives each CRR's deficit in dollars.

Examples:
    >>> hour = ConstraintHour("AB", "2025-01-06", 10, 100, {Right("1", "H1"): 150, Right("2", "H2"): 50})
    >>> {right.crr_id: usd for right, usd in as_filed([hour]).items()}
    {'1': 750.0, '2': 250.0}
"""

from crrlens.settlement.plain.derate import ex_ante_derate, kept_shares
from crrlens.settlement.plain.hours import ConstraintHour, Right
from crrlens.settlement.plain.offsets import as_filed, portfolio_netting
from crrlens.settlement.plain.scaling import full_funding, pro_rata, symmetric

__all__ = [
    "ConstraintHour", "Right", "as_filed", "ex_ante_derate", "full_funding", "kept_shares", "portfolio_netting",
    "pro_rata", "symmetric",
]  # fmt: skip
