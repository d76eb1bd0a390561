"""A page run in this process by Streamlit's AppTest: much faster than a browser, but it cannot click a chart.

screen = open_page("constraints", case, period="2019-03")
assert screen.figures["Deficit"] == "$1.2M"
screen.app.toggle(key="choice-mask").set_value(True)
screen.run()
"""

import html
import json
import os
import re
import sys
from dataclasses import dataclass
from unittest.mock import patch

import streamlit as st
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import AppTest
from streamlit.util import calc_hash

from crrlens_app.cli.serve import SCRIPT
from crrlens_app.frame.cases import OWN_CASE, OwnCase
from crrlens_app.frame.guards import STRICT_VARIABLE

_LABELLED = ("button", "selectbox", "multiselect", "toggle", "number_input", "text_input", "metric")


def open_page(name, case=None, *, state=None, link=None, **choices):
    """A page on a case, by default the sample, with choices as in its URL.

    `link` holds the choices of a copied URL, and `state` is put in the session.
    """
    st.set_option("client.showErrorDetails", "full")
    app = AppTest.from_file(str(SCRIPT), default_timeout=120)
    app._page_hash = calc_hash(name)  # `switch_page` knows only pages that are files
    app._bidi_component_manager = (
        BidiComponentManager()
    )  # or it searches every installed package, for seconds
    app.query_params.update(link or {}, **choices)
    for key, value in (state or {}).items():
        app.session_state[key] = value
    if case is not None:
        app.session_state[OWN_CASE] = OwnCase(case)
    return Screen(app).run()


@dataclass
class Screen:
    app: AppTest

    def run(self):
        """Any unexpected exception fails the test, though a visitor would see only a sentence."""
        main = sys.modules["__main__"]  # Streamlit puts the script there, and new processes would run it
        with patch.dict(os.environ, {STRICT_VARIABLE: "1", "CRRLENS_WORKERS": "0"}):
            self.app.run()
        sys.modules["__main__"] = main
        for error in self.app.exception:
            raise AssertionError("\n".join([*error.stack_trace, error.message]))
        return self

    @property
    def choices(self):
        return dict(self.app.query_params)

    @property
    def figures(self):
        return {_unescaped(one.label): _unescaped(one.value) for one in self.app.metric}

    @property
    def titles(self):
        return self.texts("title")

    @property
    def notices(self):
        return self.texts("notice")

    @property
    def marks(self):
        return self.texts("mark")

    @property
    def charts(self):
        """Each chart's Plotly figure, as a dictionary."""
        return [json.loads(one.proto.spec) for one in self.app.get("plotly_chart")]

    @property
    def tables(self):
        return [one.value for one in self.app.dataframe]

    @property
    def text(self):
        """Everything that a visitor can read outside charts and tables."""
        pieces = [_without_tags(body) for body in self._html]
        pieces += [_unescaped(one.value) for kind in ("markdown", "caption") for one in self.app.get(kind)]
        pieces += [_unescaped(one.label) for kind in _LABELLED for one in self.app.get(kind)]
        return "\n".join([*pieces, *self.figures.values()])

    def texts(self, kind):
        """The text of the frame's elements of one kind: title, subtitle, finding, notice, warning..."""
        pattern = rf'<(\w+) class="lens-{kind}"[^>]*>(.*?)</\1>'
        return [_without_tags(found[1]) for body in self._html for found in re.findall(pattern, body, re.S)]

    @property
    def _html(self):
        return [
            one.proto.body
            for one in self.app.get("html")
            if not one.proto.body.startswith(("<style>", "<script>"))
        ]


def _without_tags(body):
    body = re.sub(r"</?code>", "`", body)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def _unescaped(markdown):
    return re.sub(r"\\(.)", r"\1", markdown).replace("\N{WORD JOINER}", "")
