"""Collecting the views of a standard briefing, leaving out those that the case cannot fill."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace

from crrlens.errors import CrrLensError, Level
from crrlens_app.charts import Chart, Exhibit, Figures, Findings
from crrlens_app.exports.briefing import Briefing, Pin
from crrlens_app.views.context import Context, NothingToShow


@dataclass
class Outline:
    pins: list[Pin] = field(default_factory=list)
    leading: list[Chart] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)

    def add(
        self, view: Callable[..., Exhibit], context: Context, *args: Hashable, aside: bool = False
    ) -> bool:
        """Whether the view had anything to show. The title of an `aside` is left out of the summary."""
        if context.progress:
            context.progress(0, 1, f"Making exhibit {len(self.pins) + 1}")
        try:
            exhibit = view(context, *args)
        except CrrLensError as refusal:
            self.refusals.append(str(refusal))
            return False
        if exhibit.empty:
            return False
        if exhibit.subtitle and any(pin.exhibit.title == exhibit.title for pin in self.pins):
            # Two views can come to one finding. The second then leads with what it measures.
            exhibit = replace(exhibit, title=exhibit.subtitle, subtitle=exhibit.title)
        if isinstance(exhibit, Findings) and not exhibit.marks:
            exhibit = replace(exhibit, marks=context.case.marks)
        if isinstance(exhibit, Chart) and not aside:
            self.leading.append(exhibit)
        self.pins.append(Pin.of(exhibit, context.applied_to(exhibit), view, args))
        return True

    def summarise(self, note: str = "") -> None:
        """After the headline figures, list what the charts found."""
        charts = self.leading
        if charts and isinstance(self.pins[0].exhibit, Figures):
            marks = tuple(dict.fromkeys(mark for chart in charts for mark in chart.marks))
            sentences = [f"{chart.title}." for chart in charts]
            findings = Findings(
                name="findings", title="What stands out", sentences=sentences, marks=marks, note=note
            )
            self.pins.insert(1, replace(self.pins[0], exhibit=findings, recipe=None))

    def briefing(self, title: str, context: Context, *about: str) -> Briefing:
        if not self.pins:
            raise NothingToShow(next(iter(self.refusals), "The case has nothing for this briefing."))
        name = "" if context.masked else context.real_case.settings.name
        subtitle = " \N{MIDDLE DOT} ".join(filter(None, [*about, context.period, name]))
        notes = [note.text for note in context.notes if note.level is Level.WARNING]
        return Briefing(title, self.pins, subtitle, [*self.notes, *notes])
