"""A briefing: exhibits in order, each with a record of where its numbers came from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any
from weakref import WeakKeyDictionary

from crrlens import __version__
from crrlens.errors import CrrLensError, Mark
from crrlens.tables import Case
from crrlens_app.charts import Exhibit
from crrlens_app.exports.recipe import ViewRecipe
from crrlens_app.exports.reproducing import FILES, data_arguments, settings_in_words, view_command
from crrlens_app.views.context import Context
from crrlens_app.views.masking import Mask, masked_name
from crrlens_app.views.wording import listed

MARK_MEANINGS = {
    Mark.SYNTHETIC: "The data is invented. It says nothing about any real market or company.",
    Mark.ESTIMATED: (
        "Fitted or assumed where the data is silent, such as shift factors fitted to prices. The figures are inexact."
    ),
    Mark.BEFORE_OFFSETS: "The data cannot show deficits, so holders may have been paid less than is shown.",
    Mark.PARTIAL_MARKET: "The case holds only some of the market's CRRs.",
    Mark.INCOMPLETE: "Some days or constraints are missing from the data, and the figures leave them out.",
}

REPRODUCE = "To reproduce"
PUBLISHED_COMMAND = "crrlens record --format csv"

_masks: WeakKeyDictionary[Case, Mask] = WeakKeyDictionary()


def marks_line(marks: Iterable[Mark], which: str = "These") -> str:
    words = listed(list(dict.fromkeys(map(str, marks))))
    return f"{which} figures are {words}." if words else ""


def on_one_line(facts: Mapping[str, str]) -> str:
    """For a file that has room for no more."""
    return "; ".join(f"{name}: {text}" for name, text in facts.items())


@dataclass(frozen=True)
class Provenance:
    """What it takes to get the same numbers again.

    Attributes:
        case_name: As it is shown.
        content_hash: Of the case before masking. Empty for published figures, which rest on no case.
        rule: The policy, in words.
        period: In words.
        filters: In words.
        masked: Whether holders have codes for names.
        version: The release that computed the numbers.
        settings: Those of the case that differ from the defaults.
        data: The arguments that give a command the case.
    """

    case_name: str
    content_hash: str
    rule: str
    period: str = ""
    filters: str = ""
    masked: bool = False
    version: str = __version__
    settings: str = ""
    data: str = FILES

    @classmethod
    def of(
        cls, case: Case, rule: str, period: str = "", filters: str = "", masked: bool = False
    ) -> "Provenance":
        """`case` is the one with real names; `filters` is in words, with the names as they are shown."""
        name = masked_name(case) if masked else case.settings.name
        about = {"settings": settings_in_words(case), "data": data_arguments(case)}
        return cls(name or "Unnamed case", case.content_hash, rule, period, filters, masked, **about)

    @property
    def facts(self) -> dict[str, str]:
        if not self.content_hash:
            return {"Case": self.case_name, "Version": f"CRR Lens {self.version}"}
        return {
            "Case": self.case_name,
            "Content hash": self.content_hash,
            "Rule": self.rule,
            "Settings": self.settings or "The defaults",
            "Period": self.period or "All",
            "Filters": self.filters or "None",
            "Holder names": "Masked" if self.masked else "As given",
            "Version": f"CRR Lens {self.version}",
        }

    @property
    def source_line(self) -> str:
        case = f"{self.case_name} ({self.content_hash[:8]})" if self.content_hash else self.case_name
        parts = [f"Source: CRR Lens {self.version}", case, self.rule, self.period, self.filters]
        return " \N{MIDDLE DOT} ".join(filter(None, [*parts, "names masked" if self.masked else ""]))


@dataclass(frozen=True, eq=False)
class Pin:
    """An exhibit as it stood on a page.

    Attributes:
        exhibit: With its numbers.
        provenance: Where they came from.
        case: With the real names, so that it can be masked later. A pin from a saved file may have none.
        recipe: How to make it again, if that is known.
        found_title: The title that it came with, if the user has written another.
    """

    exhibit: Exhibit
    provenance: Provenance
    case: Case | None = field(repr=False)
    recipe: ViewRecipe | None = None
    found_title: str = ""

    @classmethod
    def of(
        cls,
        exhibit: Exhibit,
        context: Context,
        view: object = None,
        args: Sequence[Any] = (),
        kwargs: Mapping[str, Any] | None = None,
    ) -> "Pin":
        """The pin of an exhibit that `view(context, *args, **kwargs)` gave.

        Published figures are pinned with a case that has no tables, and so have no fingerprint and no rule.
        """
        case = context.real_case
        period, filters = exhibit.period or context.period, context.filters
        if not case.tables:
            return cls(exhibit, Provenance(case.settings.name, "", "", period), case)
        record = Provenance.of(case, context.policy.label, period, filters, context.masked)
        return cls(exhibit, record, case, ViewRecipe.of(view, context, args, kwargs or {}))

    @property
    def command(self) -> str:
        """Makes this exhibit again. Empty for one that only sums up others."""
        record = self.provenance
        if not record.content_hash:
            return PUBLISHED_COMMAND
        return (
            view_command(self.recipe, record.data, record.content_hash, record.masked) if self.recipe else ""
        )

    @property
    def facts(self) -> dict[str, str]:
        return self.provenance.facts | ({REPRODUCE: self.command} if self.command else {})

    @property
    def mask(self) -> Mask:
        if self.case is None:
            raise CrrLensError(
                "This briefing has exhibits from a case that is not here, so their names cannot be masked. "
                "Refresh it on the open case, or turn masking off."
            )
        if self.case not in _masks:
            _masks[self.case] = Mask.of(self.case)
        return _masks[self.case]

    def retitled(self, title: str) -> "Pin":
        found = self.found_title or self.exhibit.title
        exhibit = replace(self.exhibit, title=title)
        return replace(self, exhibit=exhibit, found_title="" if title == found else found)

    @cached_property
    def masked(self) -> "Pin":
        """Also for a pin that was masked already, since the user may have typed a name into its title."""
        if not self.provenance.content_hash or (self.case is None and self.provenance.masked):
            return self
        mask = self.mask
        name = masked_name(self.case) if self.case else ""
        provenance = replace(
            self.provenance, case_name=name, filters=mask.text(self.provenance.filters), masked=True
        )
        recipe = self.recipe and self.recipe.with_texts(lambda text: mask.codes.get(text) or mask.text(text))
        return Pin(mask.exhibit(self.exhibit), provenance, self.case, recipe, mask.text(self.found_title))


@dataclass(frozen=True, eq=False)
class Briefing:
    """Exhibits in order. Those with nothing to show are dropped.

    Attributes:
        title: For its first page.
        pins: The exhibits, each with its source.
        subtitle: A line beneath the title.
        notes: The caveats that close it.
        command: The one that makes all of it again, if there is one.
    """

    title: str
    pins: Sequence[Pin]
    subtitle: str = ""
    notes: Sequence[str] = ()
    command: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "pins", tuple(pin for pin in self.pins if not pin.exhibit.empty))

    def masked(self) -> "Briefing":
        """With no real name in any pin, nor in the text that the user typed."""
        masks = dict.fromkeys(pin.mask for pin in self.pins if pin.case is not None)

        def hidden(text: str) -> str:
            return reduce(lambda done, mask: mask.text(done), masks, text)

        pins = [
            pin.masked if pin.provenance.content_hash else pin.retitled(hidden(pin.exhibit.title))
            for pin in self.pins
        ]
        return Briefing(hidden(self.title), pins, hidden(self.subtitle), [*map(hidden, self.notes)])

    @property
    def records(self) -> list[Provenance]:
        """Those of the pins that rest on a case, or else those of the published figures."""
        every = [pin.provenance for pin in self.pins]
        return [one for one in every if one.content_hash] or every

    @property
    def marks(self) -> tuple[Mark, ...]:
        return tuple(mark for mark in Mark if any(mark in pin.exhibit.marks for pin in self.pins))

    @property
    def marks_line(self) -> str:
        """The marks that every exhibit has, then those that only some have."""
        common = [mark for mark in self.marks if all(mark in pin.exhibit.marks for pin in self.pins)]
        rest = [mark for mark in self.marks if mark not in common]
        return f"{marks_line(common)} {marks_line(rest, 'Some')}".strip()

    @property
    def caveats(self) -> list[str]:
        marked = [f"{mark.capitalize()}: {MARK_MEANINGS[mark]}" for mark in self.marks]
        return [*marked, *dict.fromkeys(note.replace("`", "") for note in self.notes)]

    @property
    def definitions(self) -> dict[str, str]:
        return dict(sorted(pair for pin in self.pins for pair in pin.exhibit.definitions.items()))

    @property
    def source_line(self) -> str:
        """What all of the pins have in common."""
        records = self.records
        if len({(one.content_hash, one.masked) for one in records}) != 1:
            return f"Source: CRR Lens {__version__}; each chart names its case"
        varying = [
            name for name in ("rule", "period", "filters") if len({getattr(one, name) for one in records}) > 1
        ]
        blanks: dict[str, Any] = dict.fromkeys(varying, "")
        return replace(records[0], **blanks).source_line

    @property
    def facts(self) -> dict[str, str]:
        """The record of the whole. Pins may come from several cases, rules or filters."""
        values: dict[str, dict[str, None]] = {}
        for pin in self.pins:
            for name, text in pin.provenance.facts.items():
                values.setdefault(name, {})[text] = None
        facts = {
            name: first + (f". On some charts: {'; '.join(others)}" if others else "")
            for name, (first, *others) in values.items()
        }
        return facts | {
            REPRODUCE: self.command or "Each exhibit has its own command; on a slide, see the notes."
        }
