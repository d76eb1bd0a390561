"""What a funding rule is given: each CRR's flow on a binding constraint, hour by hour."""

from collections.abc import Mapping
from dataclasses import dataclass, field

NO_FLOW_MW = 1e-8  # what rounding leaves of a zero


@dataclass(frozen=True)
class Right:
    crr_id: str
    holder: str
    is_option: bool = False


@dataclass(frozen=True, eq=False)
class ConstraintHour:
    constraint: str
    date: str
    shadow_price: float  # $/MWh, positive
    day_ahead_flow_mw: float
    flow_mw: Mapping[Right, float]  # MW x (shift factor at the source - shift factor at the sink)
    clawback_usd: Mapping[Right, float] = field(default_factory=dict)

    @property
    def rent_usd(self) -> float:
        return self.shadow_price * self.day_ahead_flow_mw

    def claim_usd(self, right: Right) -> float:
        """Notional value (tariff 11.2.4.2) less clawback (11.2.4.6, 11.2.4.7). Negative for counterflow."""
        return self.shadow_price * self.flow_mw[right] - self.clawback_usd.get(right, 0.0)


Deficits = dict[Right, float]
