"""The rules that pay in full, or scale every claim by one factor."""

from collections import defaultdict
from collections.abc import Sequence

from crrlens.settlement.plain.hours import NO_FLOW_MW, ConstraintHour, Deficits


def full_funding(hours: Sequence[ConstraintHour]) -> Deficits:
    """Until 2019: every claim is paid, and measured demand covers any shortage."""
    return {right: 0.0 for hour in hours for right in hour.flow_mw}


def symmetric(hours: Sequence[ConstraintHour]) -> Deficits:
    """April 2018 slides and PG&E's appendix: in a short hour, payments and charges shrink alike."""
    deficits: Deficits = defaultdict(float)
    for hour in hours:
        owed = sum(map(hour.claim_usd, hour.flow_mw))
        if owed > max(hour.rent_usd, NO_FLOW_MW * hour.shadow_price):
            for right in hour.flow_mw:
                deficits[right] += hour.claim_usd(right) * (1 - hour.rent_usd / owed)
    return deficits


def pro_rata(hours: Sequence[ConstraintHour]) -> Deficits:
    """Filing, Attachment G 3.2.2: the month's shortage, over all constraints, is shared by value."""
    claims: Deficits = defaultdict(float)
    for hour in hours:
        for right in hour.flow_mw:
            claims[right] += hour.claim_usd(right)
    shortage = max(0.0, sum(claims.values()) - sum(hour.rent_usd for hour in hours))
    payable = {right: usd for right, usd in claims.items() if usd > 0}
    return {right: shortage * usd / sum(payable.values()) for right, usd in payable.items()}
