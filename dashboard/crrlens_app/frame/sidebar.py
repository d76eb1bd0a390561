"""The sidebar: the case, the funding rule, the period, the filters and the masking of names."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from crrlens import __version__
from crrlens.errors import CrrLensError
from crrlens.settlement import RULE_LABELS, Netting, Policy
from crrlens.tables import Threshold
from crrlens_app.charts import period_label, value_label
from crrlens_app.frame import access, address, cases, controls
from crrlens_app.frame.text import escape, tag
from crrlens_app.views.context import Context

# By its name in the URL, each filter's label and its field of the selection.
FILTERS = {
    "type": ("Participant type", "participant_types"),
    "holder": ("Holder", "holders"),
    "tou": ("Time of use", "times_of_use"),
    "term": ("Term", "terms"),
}
_RANGE = ".."
_SWITCHES = {
    "cap": ("Cap at notional value", "No CRR is paid more than its notional value."),
    "share_surplus": (
        "Share leftover surplus",
        "Surplus that is left is spread over the remaining deficits.",
    ),
    "pool_contingencies": (
        "Pool contingencies",
        "All contingencies of one element settle as one constraint.",
    ),
    "allocated_first": ("Allocated CRRs first", "Allocated CRRs are paid before auctioned ones."),
}
_RULE_HELP = (
    "How a constraint's shortage of rent is shared. The rule in force is full funding before 2019, and "
    "portfolio netting since."
)
_MASK_HELP = "Replaces holders' names with stable codes on every page, in the link and in every export."


def sidebar(context: Context) -> Context:
    """Draw the controls, and return the context that they describe."""
    with st.sidebar:
        _case(context)
        policy = _policy()
        months = _period(context.real_case.months)
        options = context.filter_options
        with st.container(gap="xsmall"):
            chosen = {
                field: tuple(_filter(label, name, options[field])) for name, (label, field) in FILTERS.items()
            }
        _mask_switch(context)
        if access.has_login():
            st.button("Log out", on_click=st.logout, type="tertiary", icon=":material/logout:")
    period = {"first_month": months[0], "last_month": months[-1]} if months else {}
    return context.under(policy).where(**period, **chosen)


def period_text(months: list[str]) -> str:
    """The `period` of the URL: `2019-03` or `2019-01..2019-06`."""
    return _RANGE.join(dict.fromkeys([months[0], months[-1]]))


def _case(context: Context) -> None:
    case = context.real_case
    facts = period_label(case.months, case.covered_dates) or "No day-ahead data"
    st.html(
        f'<p class="lens-brand" title="Version {__version__}">CRR <b>Lens</b></p>'
        + tag("p", "case", context.name)
        + tag("p", "note", facts)
    )
    if cases.has_own_case():
        st.button("Close this case", on_click=cases.set_case, args=[None], type="tertiary", key="close-case")


def _policy() -> Policy:
    text = address.chosen("rule")
    try:
        policy = Policy.parse(text.replace(" ", "+")) if text else Policy()  # a typed + arrives as a space
    except CrrLensError:
        address.ignore("rule", text or "", reason="there is no such rule or variation.")
        policy = Policy()

    def part(name: str, value: Any, convert: Any = lambda new: new, help: str = "") -> dict[str, Any]:
        def as_text(new: Any) -> str | None:
            changed = replace(policy, **{name: convert(new)})
            return None if changed == Policy() else str(changed)

        return controls.bound("rule", value, as_text, help, part=name)

    with st.container(gap="xsmall"):
        rule = part("rule", policy.rule, help=_RULE_HELP)
        st.selectbox("Funding rule", list(RULE_LABELS), format_func=RULE_LABELS.__getitem__, **rule)
        count = f" ({len(policy.variations)})" if policy.variations else ""
        with st.popover(f"Netting and variations{count}", width="stretch", key="rule"):
            st.segmented_control(
                "Surplus cures a deficit within the",
                [window.value for window in Netting],
                required=True,
                format_func=str.capitalize,
                **part("netting", policy.netting.value),
            )
            for name, (label, meaning) in _SWITCHES.items():
                st.toggle(label, **part(name, getattr(policy, name), help=meaning))
            share: dict[str, Any] = {"value": None, "min_value": 0.0, "format": "%g", "placeholder": "None"}
            floor = part("floor", _percent(policy.floor), _share, "A floor of 0 forbids reversals.")
            st.number_input(
                "Floor on a payment (% of notional)", max_value=100.0, step=10.0, **share, **floor
            )
            threshold = part(
                "threshold",
                _percent(policy.threshold.default if policy.threshold else None),
                lambda new: _threshold(policy, _share(new)),
                "Smaller shift factors count as 0. None keeps the market's own threshold.",
            )
            st.number_input("Shift factor threshold (%)", max_value=99.99, step=0.5, **share, **threshold)
    return policy


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 8)


def _share(percent: float | None) -> float | None:
    return None if percent is None else round(percent / 100, 10)


def _threshold(policy: Policy, share: float | None) -> Threshold | None:
    return (
        None if share is None else Threshold(share, policy.threshold.by_node_type if policy.threshold else ())
    )


def _period(months: list[str]) -> tuple[str, ...]:
    """The chosen months; none stands for all."""
    text = address.chosen("period")
    first, _, last = (text or "").partition(_RANGE)
    last = last or first
    if text and not (first in months and last in months and first <= last):
        address.ignore("period", text, reason="the case has no such months.")
        text = None
    chosen = [month for month in months if not text or first <= month <= last]
    if len(months) > 1:
        _period_controls(months, chosen)
    return () if chosen == months else tuple(chosen)


def _period_controls(months: list[str], chosen: list[str]) -> None:
    def span(first: str, last: str) -> str | None:
        within = [month for month in months if first <= month <= last]
        return None if within == months else period_text(within)

    first, last = chosen[0], chosen[-1]
    years = {month[:4]: span(month[:4], f"{month[:4]}-12") for month in months}
    with st.container(gap="xsmall"):
        left, right = st.columns(2, gap="xsmall")
        start = controls.bound("period", first, lambda new: span(new, max(new, last)), part="from")
        end = controls.bound("period", last, lambda new: span(min(first, new), new), part="to")
        left.selectbox("From", months, format_func=value_label, filter_mode="contains", **start)
        right.selectbox("To", months, format_func=value_label, filter_mode="contains", **end)
        if len(years) > 1:
            spans = {"All": None, **years}
            on = next((name for name, text in spans.items() if text == span(first, last)), None)
            year = controls.bound("period", on, spans.get, part="year")
            st.pills("Year", list(spans), label_visibility="collapsed", **year)


def _filter(label: str, name: str, options: list[str]) -> list[str]:
    """A filter with nothing to choose between takes no room."""
    if len(options) > 1 or address.all_chosen(name, options):
        return controls.multiselect(label, name, options)
    return []


def _mask_switch(context: Context) -> None:
    def switched(on: bool) -> str | None:
        address.translate(_masking(context) if on else _unmasking(context))
        return "1" if on else None

    address.chosen("mask", ("0", "1"))
    st.toggle(escape("Mask holder names"), **controls.bound("mask", context.masked, switched, _MASK_HELP))


def _masking(context: Context) -> Callable[[str], str]:
    mask = context.mask
    return lambda value: mask.codes.get(value) or mask.ids.get("crr_id", {}).get(value) or mask.text(value)


def _unmasking(context: Context) -> Callable[[str], str]:
    mask = context.mask
    real = {code: name for codes in (mask.codes, *mask.ids.values()) for name, code in codes.items()}
    return lambda value: real.get(value, value)
