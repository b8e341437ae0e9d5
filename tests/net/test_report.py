"""The report and the commands answer, or refuse with a cause, and their sentences fit the model."""

import contextlib
import html
import io
import json
import re
import tempfile
from pathlib import Path

import pytest
from harness import on_any_model

import kntheory as kn
from kntheory_cli.main import app


def printed(command, sweep, *more):
    """What a command prints. A refusal passes through, for the harness to judge."""
    stream = io.StringIO()
    with contextlib.redirect_stdout(stream), contextlib.redirect_stderr(io.StringIO()):
        app([command, *sweep.words, *map(str, more)], standalone_mode=False)
    return stream.getvalue()


def along(sweep):
    low, high = sweep.whole_range
    return "--along", sweep.axis, "--from", low, "--to", high


def words_of(page):
    body = re.sub(r"<style>.*?</style>|<[^>]*>", "", page, flags=re.S)
    return " ".join(html.unescape(body).split())


def check_the_description(sweep, words):
    """Each sentence stands there if and only if the flags call for it."""
    flags = sweep.flags
    theta, rule, thresholds = flags["theta"], flags["rule"], flags["k"] + flags["n"]
    expected = {
        "A link is an anchor with probability θ": not theta.startswith(("count", "nodes")),
        "of anchors that θ gives": bool(re.fullmatch(r"count:\d+", theta)),
        "of anchors drawn from θ": bool(re.match(r"count:\D", theta)),
        "anchor all their hyperedges": theta.startswith("nodes"),
        "probability θ, which is given by the node's": theta.startswith("by-degree"),
        "probability θ, which is given by the hyperedge's": theta.startswith("by-cardinality"),
        "all its anchors are undamaged": rule == "hyperedge",
        "all its anchors are active": rule != "hyperedge",
        "The core then takes in": rule != "first",
        "from the highest degree down": flags["p_node"].startswith("hubs-first"),
        "A node is undamaged with probability": not flags["p_node"].startswith("hubs-first"),
        "pA instead": "p_anchor" in flags,
        "is given by its response": "response" in thresholds,
        "and is rounded up": "by-" in thresholds,
        "U is the part of W": rule == "node",
        "V̂ is the part of V": rule == "hyperedge",
    }
    assert {sentence: sentence in words for sentence in expected} == expected


def check_the_criteria(found, words):
    """No kind of transition that is in the table is said not to occur."""
    inside = [x for x in found["transitions"] if x["value"] not in found["simulation"]["values"]]
    if any(x["V"] == 0 and x["kind"] != "discontinuous" for x in inside):
        assert "h'(0) = 0 Not for this model" not in words
    if any(0 < x["V"] < 1 for x in inside):
        assert "V > 0 Not for this model" not in words
    places = [x["value"] for x in found["transitions"]]
    for value, remark in re.findall(r"it holds at \S+ = ([-+\d.e]*\d)([^.]*)\.", words):
        assert ("in the table" in remark) == any(x == pytest.approx(float(value)) for x in places)


@on_any_model(quick=0, long=2)
def test_the_report_says_what_is_true_of_the_model(sweep):
    with tempfile.TemporaryDirectory() as folder:
        small = "--nodes", 3600, "--runs", 2, "--points", 3, "--out", Path(folder, "page.html")
        found = json.loads(printed("report", sweep, *along(sweep), *small, "--json"))
        words = words_of(small[-1].read_text("utf-8"))
    check_the_description(sweep, words)
    check_the_criteria(found, words)
    assert not re.search(r"\b(nan|zoo|None|Dummy\w*)\b|\$|\\", words)
    place = {} if sweep.axis in kn.model.AXES else {sweep.axis: 0.5}
    at = kn.solve(sweep.model, at=place)
    assert float(re.search(r"a core of S = (\S+)", words)[1]) == pytest.approx(at.S, rel=1e-5)
    meetings = re.search(r"meets the diagonal at V = (.*?), and pruning", words)[1].split(", ")
    assert float(meetings[-1]) == pytest.approx(at.V, rel=1e-5)
    assert words.count("The core has a ") == len(found["transitions"])
    assert ("That is certified" in words) == found["complete"]
    assert ("The core has no " in words) == found["complete"]


@on_any_model(quick=1, long=3)
def test_the_commands_print_what_the_library_finds(sweep):
    axis, (low, high) = sweep.axis, sweep.whole_range
    rows = printed("solve", sweep, *along(sweep), "--points", 3).splitlines()
    table = dict(zip(rows[0].split(), zip(*map(str.split, rows[1:]), strict=True), strict=True))
    expected = kn.solve(sweep.model, at={axis: [low, (low + high) / 2, high]})
    assert list(map(float, table["S"])) == pytest.approx(expected.S, rel=1e-10)
    if axis in sweep.model.stepwise_axes:
        return
    text = printed("transitions", sweep, *along(sweep))
    listed = re.findall(rf"^(\w+) at {axis} = ([^,\n]+)(, exponent of V)?", text, re.M)
    assert text.splitlines()[0].endswith(f": {len(listed) or 'none'}")
    for (kind, value, _), rows in zip(listed, text.split("\n\n")[1:], strict=True):
        below, above = (float(row.split()[1]) for row in rows.splitlines()[-2:])
        assert (kind == "discontinuous") == (below != above)
        assert low <= float(value) <= high
    assert text.count("exponent") == text.count("exponent of V")
