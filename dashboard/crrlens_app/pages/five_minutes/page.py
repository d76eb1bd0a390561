"""How is a CRR paid?"""

from dataclasses import replace

import streamlit as st

from crrlens.metrics import Selection
from crrlens.settlement import Policy
from crrlens_app import frame
from crrlens_app.pages.five_minutes.views import payments
from crrlens_app.pages.five_minutes.views.lessons import LESSONS, Lesson, changed_case, published_case
from crrlens_app.views.context import Context

_MOST_MW, _STEP_MW = 500, 10


def _read_examples(_: Context) -> None:
    for lesson in LESSONS.values():
        published_case(lesson)


FIRST_VIEWS = (_read_examples,)


def render(context: Context) -> None:
    lesson = LESSONS[frame.tabs("example", {key: f"{key}. {one.title}" for key, one in LESSONS.items()})]
    frame.say(lesson.story)
    controls, results = st.columns([1, 3])
    with controls:
        picture = st.container()
        example = _controls(context, lesson)
        picture.graphviz_chart(payments.diagram(example, lesson))
    with results:
        frame.say(f"Try this. {lesson.try_this}")
        rule = frame.tabs("funding", payments.RULES, label="Funding rule")
        example = example.under(rule)
        frame.show(payments.totals(example), example)
        frame.show(payments.by_crr(example), example)
        frame.show(payments.by_rule(example), example)
    frame.caption(
        f"Example {lesson.number} of CAISO's July 2018 filing, Attachment I: one hour, settled as any case is. The "
        "sidebar's case and filters do not apply here, and prices stay as they are when you move a flow."
    )


def _controls(context: Context, lesson: Lesson) -> Context:
    case = published_case(lesson)

    def slider(label: str, name: str, mw: float, least: int) -> int:
        key = f"example-{lesson.number}-{name}"
        return st.slider(label, least, _MOST_MW, int(mw), _STEP_MW, format="%d MW", key=key)

    flows = {
        line: slider(f"Day-ahead flow, {line[0]} to {line[1]}", line, mw, 0)
        for line, mw in case.table("constraints")[["constraint_id", "flow_mw"]].to_numpy()
    }
    held = {
        crr.crr_id: slider(f"{crr.holder}'s CRR, {crr.source} to {crr.sink}", crr.crr_id, crr.mw, _STEP_MW)
        for crr in case.table("crrs").itertuples()
    }
    own = changed_case(lesson, flows, held)
    return replace(context, real_case=own, policy=Policy(), selection=Selection(), masked=False)
