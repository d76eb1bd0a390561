"""Above a page of public data: one click to rebuild the market, or the one download that would unlock more."""

import streamlit as st

from crrlens.tables import Case
from crrlens_app.frame import address
from crrlens_app.frame.cases import set_case
from crrlens_app.frame.controls import link
from crrlens_app.frame.long_work import forget_study, study
from crrlens_app.frame.text import caption, say
from crrlens_app.views.context import Context


def offer_rebuild(context: Context) -> None:
    """Draws nothing for a case that has true shift factors.

    Args:
        context: The open case.
    """
    case = context.real_case
    if case.has("shift_factors") and not case.settings.estimated:
        return
    from crrlens.rebuilding import can_rebuild, next_download

    with st.container(horizontal=True, vertical_alignment="center"):
        if context.keep("can rebuild", lambda: can_rebuild(case)):
            say(_reason(case))
            _rebuild_on_click(context.unfiltered)
        elif download := next_download(case):
            caption(str(download))
            link("Download it", "data", part="oasis", report=download.fetch)
        elif case.is_rebuilt:
            caption("Rebuilt from public data: shift factors, flows and holders' deficits are estimates.")
            link("How far to trust them", "adequacy", show="trust")


def _reason(case: Case) -> str:
    if case.is_rebuilt:
        return "Files were added after the rebuild, so its estimates are out of date."
    if case.has("crrs", "published_offsets"):
        return "CAISO publishes no shift factors. CRR Lens can estimate them, and from them each holder's deficit."
    return "CRR Lens can estimate shift factors from these prices, and so split values by constraint."


def _rebuild_on_click(context: Context) -> None:
    rebuilt = study(_rebuilt, context, label="Rebuilding the market", button="Rebuild the market")
    if rebuilt is not None:
        forget_study(_rebuilt, context)
        set_case(rebuilt)
        address.tell("The market was rebuilt. All that rests on it is marked as estimated.")
        st.rerun()


def _rebuilt(context: Context) -> Case:
    from crrlens.rebuilding import rebuild

    rebuilt = rebuild(context.real_case, progress=context.progress)
    _ = rebuilt.content_hash  # worked out here, in the capped process, and kept with the case
    return rebuilt
