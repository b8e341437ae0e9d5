"""The worked derivation: its lines hold, and its sentences follow the model."""

import pytest
from helpers import compiles

import derivations
import kntheory as kn
from derivations.worked import onset, steps
from kntheory.model.distributions import Abstract
from kntheory.model.spelling import parse_model
from kntheory.symbols import Q, V
from kntheory.theory.brief import writing
from kntheory.theory.simplest import simplest
from kntheory.typesetting.documents import as_text

SMALL = "degree=poisson:4 cardinality=fixed:3"


def model_of(line):
    return parse_model(dict(word.split("=", 1) for word in line.split()), symbols=True)


def words_of(line):
    """Without the check of each line, which takes most of the time."""
    return " ".join(as_text("", steps.Steps(simplest(model_of(line)))).split())


def test_a_negative_second_coefficient_does_not_promise_a_continuous_onset():
    line = "degree=poisson:6 cardinality=shifted-poisson:8 theta=0.45 p_node=p_N p_edge=p_H"
    words = words_of(line)
    assert "if c_2 is negative there, and h has no root above 0" in words
    assert "p_H = 1, finds a continuous onset at 0.760431 and a jump at 0.786181." in words
    along_p_H = words.partition("along p_H, with p_N = 1, finds ")[2]
    assert along_p_H.startswith("a jump at 0.535562, and no continuous onset.")


# the model ¦ what is said of it ¦ what would be false
SENTENCES = """
    theta=1/3 ¦ with probability 1/3. ¦ frac
    theta=by-degree:t/q ¦ theta(q) = t/q ¦ frac
    theta=by-degree:1/q ¦ g also depends on V itself ¦ frac
    theta=(1+r)/4 ¦ with probability theta. ¦ g also depends
    theta=count:table:0=1,1=1 ¦ draws its number of anchors ¦ is no anchor
    k=table:2=r^2,3=1-r^2 ¦ at most s with probability F_k(s) ¦ r^2, or
    p_node=hubs-first:0.8 p_anchor=0.9 degree=table:2=1,5=1 ¦ 0.9 instead, whatever ¦ is left, or
    rule=hyperedge p_node=0.5 ¦ would stay if it were undamaged ¦ pre-empt
    rule=hyperedge n=1 ¦ parts of A and V ¦ parts of W and V
    k=by-degree:0=0,default=2 p_edge=p_H ¦ One root is V = 0, so ¦ the empty core
    k=by-degree:0=0,default=2 p_edge=p_H ¦ For R, multiply ¦ For S
    degree=fixed:2 cardinality=fixed:2 p_edge=p_H ¦ leaps from 0 to 1 ¦ parabola
    k=3 ¦ jumps if it merges ¦ Near a continuous onset
    degree=power-law:3.5,2 ¦ exponent 2 along ¦ exponent 1 along
"""


@pytest.mark.long
@pytest.mark.parametrize("row", SENTENCES.strip().splitlines(), ids=str.strip)
def test_each_sentence_follows_the_model(row):
    line, said, false = row.strip().split(" ¦ ")
    words = words_of(f"{SMALL} {line}")
    assert (said in words, false in words) == (True, False), words


@pytest.mark.parametrize(
    "spellings",
    [
        ("k=2", "k=fixed:2", "k=table:2=1", "k=by-degree:default=2"),
        ("theta=count:1", "theta=count:fixed:1", "theta=count:table:1=1"),
    ],
)
def test_the_spellings_of_a_model_have_one_derivation(spellings):
    assert len({words_of(f"{SMALL} {x}") for x in spellings}) == 1


@pytest.mark.parametrize(
    "line",
    [
        f"{SMALL} theta=count:2 p_node=p_N",
        pytest.param(f"{SMALL} theta=count:2 rule=hyperedge p_node=p_N", marks=pytest.mark.long),
        pytest.param("degree=power-law:g,2 p_edge=p_H", marks=pytest.mark.long),
        pytest.param("degree=poisson:t theta=count:2 k=table:1=s,2=1-s", marks=pytest.mark.long),
    ],
)
def test_every_line_but_an_approximation_is_confirmed(line):
    worked = derivations.derive(model_of(line))
    assert all(r"\simeq" in x.source for x in worked.checks if x.needs_attention)
    assert max(map(len, worked.text().splitlines())) <= 120


@pytest.mark.long
def test_the_latex_compiles_and_carries_its_model(tmp_path):
    worked = derivations.derive(model_of(f"{SMALL} k=table:2=r,3=1-r rule=node theta=1/3"))
    assert compiles(worked.latex(), tmp_path)
    assert derivations.verify_latex(worked.latex()).tally == worked.checks.tally


@pytest.mark.long
def test_a_wrong_step_is_never_printed(monkeypatch):
    monkeypatch.setattr(onset, "written", lambda *given: 2 * writing.written(*given))
    with pytest.raises(kn.ConvergenceError, match="fails its own check"):
        derivations.derive(kn.Model(kn.Poisson(4), kn.Fixed(2)).symbolic("p_node"))


def test_the_approximation_near_an_onset_is_what_the_solver_finds():
    model = kn.Model(kn.Poisson(4), kn.Fixed(3), theta=0.25, p_node=1 / 6 + 1e-6)
    worked = steps.Steps(model)
    lines = [x.relation for passage in worked for x in passage.lines]
    (near,) = (x for x in lines if x.lhs == V and x.rel_op == "~")
    assert float(worked.glossary.put_back(near.rhs)) == pytest.approx(kn.solve(model).V, rel=1e-4)


def test_a_response_that_has_a_case_at_size_0_is_written_for_any_distribution():
    general = model_of("k=4 n=response:s/m theta=count:1 rule=node")
    general = general.replace(degree=Abstract(), cardinality=Abstract())
    assert kn.equations(general).R.has(Q)
