"""A summary holds data, which text, a notebook and the report each render."""

import pickle

import pandas as pd

from narrative_svar.cli.report.findings import facts_in
from narrative_svar.results.summary import Lists, Outline, Table

OUTLINE = Outline(
    {"Model": "a VAR", "Two words": "one\n\ntwo", "Empty": ""},
    [Lists({"Equations": ["a < b"]}), Table("Impact", pd.DataFrame({"median": [1 / 3]}, ["gdp"]))],
    width=10,
)


def test_the_text_has_each_part_but_no_empty_fact():
    assert OUTLINE.summary() == (
        "Model     a VAR\nTwo words one\n\ntwo\n\nEquations\n  a < b\n\n"
        "Impact\n       median\n  gdp  0.3333"
    )


def test_a_notebook_gets_the_same_parts_escaped():
    html = pickle.loads(pickle.dumps(OUTLINE.summary()))._repr_html_()
    for words in ("Two words", "a &lt; b", "0.3333"):
        assert words in html
    assert "Empty" not in html


def test_the_report_reads_facts_that_no_layout_of_the_text_could_give_back():
    assert facts_in(OUTLINE.summary(), "Empty") == {"Two words": "one\n\ntwo"}
