"""What has the real market done?"""

from crrlens.catalogue.sources import DOCUMENTS
from crrlens.monitoring.record_figures import FILING, PAPER, REPORT
from crrlens_app import frame
from crrlens_app.pages.record.views import history
from crrlens_app.views.context import Context


def render(context: Context) -> None:
    real = history.documents()
    frame.say(
        "These are the real California market's figures, as CAISO and its monitors published them. They are "
        "rounded, and the sidebar does not change them."
    )
    compared = history.is_compared(context.unfiltered)
    if compared:
        frame.show(history.against_ours, context.unfiltered)
    frame.show(history.headline(), real)
    frame.row(frame.card(history.shortfall_by_year(), real), frame.card(history.cents_on_the_dollar(), real))
    frame.row(frame.card(history.profit_by_type(), real), frame.card(history.late_by_owner(), real))
    frame.show(history.all_figures(), real)
    frame.caption(" ".join(f"{name}: {DOCUMENTS[name]}." for name in (FILING, REPORT, PAPER)))
    if not compared:
        frame.heading("Your case beside the record")
        frame.show(history.against_ours, context.unfiltered)
