"""Colours by role, in light and dark. The hues build on Okabe and Ito's set for colour-blind readers."""

from collections.abc import Sequence
from dataclasses import dataclass

GAIN = "gain"  # as a series' colour: blue above zero, red below
LOSS = "loss"  # the reverse, for a measure such as a shortfall that is bad when positive

_HUES: dict[str, tuple[str, str]] = {
    "blue": ("#1f6fb2", "#5aa7e6"),
    "orange": ("#e69f00", "#f0b03a"),
    "teal": ("#009678", "#22ad8c"),
    "pink": ("#d98fbb", "#efb3d6"),
    "navy": ("#1d3557", "#c9dcf5"),
    "sky": ("#7cc0ea", "#3d7299"),
    "red": ("#c8431c", "#f0714a"),
    "purple": ("#6a4c9c", "#a58bd6"),
    "sand": ("#c9b37e", "#99875a"),
    "grey": ("#a7b0ba", "#6d7885"),
}
_CYCLE = ("blue", "orange", "teal", "pink", "navy", "sky", "red", "purple", "sand", "grey")
_ROLES_OF_HUE = {
    "blue": (
        "spare",
        "lse",
        "good",
        GAIN,
        "surplus",
        "load",
        "measured_demand",
        "ON",
        "buy_prevailing",
        "annual",
    ),
    "orange": ("financial", "auction_revenue", "revenue", "price", "cost", "proceeds", "monthly"),
    "teal": ("generator", "rent", "money_in", "flow", "sell_allocated"),
    "pink": ("marketer", "clawback", "sell_auctioned"),
    "navy": ("payment", "auction_payment", "payout", "money_out", "total", "crr_flow", "long_term"),
    "sky": ("daily_make_whole", "OFF", "buy_counterflow"),
    "red": (
        "not_enforced",
        "short",
        "bad",
        LOSS,
        "deficit",
        "hourly_deficit",
        "auction_shortfall",
        "shortfall",
        "ratepayer_loss",
    ),
    "purple": ("not_binding", "arbitrage", "monthly_make_whole"),
    "sand": ("existing_rights", "passed_on", "binding"),
    "grey": (
        "unattributed",
        "notional",
        "covered_notional",
        "other",
        "unknown",
        "neutral",
        "limit",
        "(unattributed)",
        "(unknown)",
    ),
}
_HUE_OF_ROLE = {role: hue for hue, roles in _ROLES_OF_HUE.items() for role in (hue, *roles)}
_UNIT_ENDINGS = ("_usd_per_mwh", "_usd_per_mw", "_usd", "_mw")


@dataclass(frozen=True)
class Theme:
    dark: bool
    paper: str
    ink: str
    muted: str
    grid: str
    land: str

    def colour(self, role: str) -> str:
        """The colour of a role, a column, a participant type or a hue; blue if it has none."""
        return _HUES[_hue(role) or "blue"][self.dark]

    def colours(self, roles: Sequence[str]) -> list[str]:
        """Colours that differ from each other. A role keeps its own; the rest take what is left."""
        hues = [_hue(role) for role in roles]
        hues = [hue if hue not in hues[:n] else None for n, hue in enumerate(hues)]
        spare = iter([hue for hue in _CYCLE if hue not in hues] + list(_CYCLE) * len(roles))
        return [_HUES[hue or next(spare)][self.dark] for hue in hues]

    def signed(self, role: str, value: float) -> str:
        """The colour of one value of a `GAIN` or `LOSS` series."""
        return self.colour("good" if (value >= 0) == (role == GAIN) else "bad")

    def shade(self, role: str, strength: float) -> str:
        """A heat map's colour for a strength from -1 to 1."""
        full = self.signed(role, strength) if role in (GAIN, LOSS) else self.colour(role)
        return mix(self.land, full, abs(strength))


LIGHT = Theme(False, paper="#ffffff", ink="#1c2530", muted="#5b6673", grid="#e4e8ec", land="#f1f3f5")
DARK = Theme(True, paper="#0e1117", ink="#e8ecf1", muted="#a3adba", grid="#2a313c", land="#1c222c")


def has_colour(role: str) -> bool:
    return _hue(role) is not None


def mix(start: str, end: str, share: float) -> str:
    pairs = zip(bytes.fromhex(start[1:]), bytes.fromhex(end[1:]), strict=True)
    return "#" + bytes(round(a + (b - a) * share) for a, b in pairs).hex()


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _hue(role: str) -> str | None:
    ending = next((ending for ending in _UNIT_ENDINGS if role.endswith(ending)), "")
    return _HUE_OF_ROLE.get(role.removesuffix(ending))
