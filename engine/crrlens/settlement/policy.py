"""A policy: a funding rule, its netting window and its variations."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from crrlens.errors import CrrLensError
from crrlens.tables import Threshold

IN_FORCE = "in_force"
FIRST_MONTH_OF_OFFSETS = "2019-01"

RULE_LABELS = {
    IN_FORCE: "Rule in force",
    "full_funding": "Full funding",
    "symmetric": "Symmetric scaling",
    "as_filed": "Offsets as filed",
    "portfolio_netting": "Portfolio netting",
    "pro_rata": "Pro rata",
    "ex_ante_derate": "Ex ante derate",
    "ex_ante_derate_in_order": "Ex ante derate, in order of release",
}
_SWITCH_LABELS = {
    "cap": "capped at notional value",
    "share_surplus": "surplus shared",
    "pool_contingencies": "contingencies pooled",
    "allocated_first": "allocated CRRs first",
}


class Netting(StrEnum):
    """The window within which a unit's surplus on a constraint cures its deficit."""

    HOUR = "hour"
    DAY = "day"
    MONTH = "month"
    SEASON = "season"


@dataclass(frozen=True)
class Policy:
    """A funding rule and its variations. `str(policy)` and `Policy.parse` use one form of text.

    Attributes:
        rule: a key of `RULE_LABELS`.
        netting: the window within which offsets net.
        floor: the share of a positive notional value that deficits must leave a CRR.
        cap: no CRR of positive notional value is paid more than that value.
        share_surplus: what is left on all constraints goes to the CRRs with deficits.
        pool_contingencies: an element's contingencies have one fund.
        allocated_first: auctioned CRRs bear a shortage before allocated ones do.
        threshold: shift factors below it count as 0, and flows are worked out again from `schedules`.

    Examples:
        >>> Policy.parse("as_filed+netting=day+floor=0.5").label
        'Offsets as filed, netted by day, floor of 50%'
    """

    rule: str = IN_FORCE
    netting: Netting = Netting.MONTH
    floor: float | None = None
    cap: bool = False
    share_surplus: bool = False
    pool_contingencies: bool = False
    allocated_first: bool = False
    threshold: Threshold | None = None

    def __post_init__(self) -> None:
        if self.rule not in RULE_LABELS:
            raise CrrLensError(f"There is no rule {self.rule!r}. Use one of {', '.join(RULE_LABELS)}.")
        if self.netting not in list(Netting):
            raise CrrLensError(f"There is no netting {self.netting!r}. Use one of {', '.join(Netting)}.")
        if self.floor is not None and not 0 <= self.floor <= 1:
            raise CrrLensError(f"A floor of {self.floor} is out of range. Write 50% of notional as 0.5.")
        object.__setattr__(self, "netting", Netting(self.netting))
        if isinstance(self.threshold, int | float):
            object.__setattr__(self, "threshold", Threshold(self.threshold))

    @classmethod
    def parse(cls, text: str) -> "Policy":
        """A policy from its text.

        Args:
            text: a rule's name and any variations, joined by `+`.

        Returns:
            The policy whose `str` is that text, in a standard order.

        Raises:
            CrrLensError: the rule or a variation is unknown or out of range.
        """
        rule, *parts = (part.strip() for part in text.split("+"))
        return cls(rule, **dict(map(_parse_variation, parts)))

    def rule_in(self, month: str) -> str:
        """The rule that applies in a month: `in_force` is full funding before 2019, and then portfolio netting.

        Args:
            month: written `2025-01`.

        Returns:
            A key of `RULE_LABELS` other than `in_force`.
        """
        if self.rule != IN_FORCE:
            return self.rule
        return "full_funding" if month < FIRST_MONTH_OF_OFFSETS else "portfolio_netting"

    @property
    def variations(self) -> list[str]:
        """The names of the fields that differ from their defaults, the rule aside."""
        plain = Policy(self.rule)
        return [name for name, value in vars(self).items() if value != getattr(plain, name)]

    @property
    def label(self) -> str:
        """The policy in words."""
        return ", ".join([RULE_LABELS[self.rule], *map(self._in_words, self.variations)])

    def __str__(self) -> str:
        return "+".join([self.rule, *map(self._as_text, self.variations)])

    def _in_words(self, name: str) -> str:
        if name == "threshold" and self.threshold:
            others = "".join(f", {100 * v:g}% for {kind}" for kind, v in self.threshold.by_node_type)
            return f"threshold of {100 * self.threshold.default:g}%{others}"
        if name == "floor":
            return f"floor of {self.floor:.0%}"
        return _SWITCH_LABELS.get(name, f"netted by {self.netting}")

    def _as_text(self, name: str) -> str:
        if name == "threshold" and self.threshold:
            others = "".join(f",{kind}:{value}" for kind, value in self.threshold.by_node_type)
            return f"threshold={self.threshold.default}{others}"
        return name if name in _SWITCH_LABELS else f"{name}={getattr(self, name)}"


def _parse_variation(text: str) -> tuple[str, Any]:
    name, _, value = (part.strip() for part in text.partition("="))
    name = name.replace("-", "_")
    try:
        if name in _SWITCH_LABELS and not value:
            return name, True
        if name == "netting":
            return name, value
        if name == "floor":
            return name, float(value)
        if name == "threshold":
            default, *others = value.split(",")
            pairs = (other.split(":") for other in others)
            return name, Threshold(float(default), tuple((kind.strip(), float(v)) for kind, v in pairs))
    except ValueError:
        pass
    raise CrrLensError(
        f"The variation {text!r} cannot be read. Use netting=day, floor=0.5, threshold=0.02, "
        f"threshold=0.02,dlap:0.002 or one of {', '.join(_SWITCH_LABELS)}."
    )
