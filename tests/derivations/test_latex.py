"""The reader: every style of typing gives the same formula, and no text can harm it."""

import contextlib

import pytest
import sympy
from helpers import ROOT, SHARED
from hypothesis import given, settings
from hypothesis import strategies as st

import kntheory as kn
from derivations import PRINTED, verify_latex, verify_manuscript
from derivations.latex import source, vocabulary
from derivations.latex.displays import found_in
from derivations.latex.grammar import parts_of
from derivations.latex.meaning import Reader
from derivations.latex.tokens import Unreadable
from derivations.ledger.paper_equations import V_star
from kntheory.symbols import G1, H0, P, U_tilde, V, V_hat, W, k, m, mean_q, n, p_N, q, s, theta
from kntheory.theory.sums import Sum, mended
from kntheory.typesetting.breaking import latex_lines, stacked
from kntheory.typesetting.latex import latex

SAMPLE = (ROOT / "docs" / "sample.tex").read_text(encoding="utf-8")
TRUE = r"\[A = p_N W\]"


def displays(text):
    return found_in(source.from_text(text))[0]


def sides(display, **choices):
    if display.fault:
        raise display.fault
    reader = Reader(vocabulary.Vocabulary(), choices)
    return [reader.sides(part.tree)[0] for part in parts_of(display.tokens)]


def read(formula):
    return sides(displays(rf"\[{formula}\]")[0])[0][-1]


@st.composite
def typed(draw, depth=3):
    """A formula, and one of the ways in which it may be typed."""

    def one(*options):
        return draw(st.sampled_from(options))

    def bracketed(text):
        return one("(%s)", r"\left(%s\right)", r"\bigl[%s\bigr]", r"\Big\{%s\Big\}") % text

    kind = one(*["leaf", "+", "-", "*", "/", "^", "sum", "G", "max"][: 9 if depth else 1])
    if kind == "leaf":
        value, *styles = one(
            (V, "V", r"\mathit{V}", "{V}"),
            (theta, r"\theta ", r"\vartheta ", "θ"),
            (p_N, "p_N", r"p_{\rm N}", r"p_\mathrm{N}", r"p_{\text{N}}"),
            (U_tilde, r"\tilde U", r"\widetilde{U}"),
            (V_hat, r"\hat{V}", r"\widehat V"),
            (mean_q, r"\langle q\rangle ", r"\left<q\right>", r"\overline{q}"),
            (sympy.binomial(m, s), r"\binom{m}{s}", r"{m \choose s}", r"\dbinom ms"),
            (sympy.factorial(s), "s!", "(s)!"),
            (sympy.S.Half, r"\frac12", "(0.5)", r"{1\over 2}"),
        )
        return value, one(*styles)
    (a, first), (b, second) = draw(typed(depth - 1)), draw(typed(depth - 1))
    if kind in "+-":
        return (
            a + b if kind == "+" else a - b,
            f"{first}{one('', ' ', '%x' + chr(10))}{kind}{bracketed(second)}",
        )
    if kind == "*":
        return a * b, bracketed(first) + one("", r"\,", r"\cdot ", r"\times ") + bracketed(second)
    if kind == "/":
        style = one(r"\frac{%s}{W+%s}", r"\tfrac{%s}{W+%s}", "((%s)/(W+%s))")
        return a / (W + b), style % (first, second)
    if kind == "^":
        return (W + a) ** (m - 1), bracketed(f"W+{first}") + one("^{m-1}", "^{ m - 1 }")
    if kind == "G":
        return G1(a, 2), one("G_1''", r"G_1^{\prime\prime}", "G_{1}^{(2)}", "G''_1") + bracketed(
            first
        )
    if kind == "max":
        return a * sympy.Max(k, n), bracketed(first) + one(
            r"\max", r"\text{max}", r"\mathrm{max}"
        ) + bracketed("k,n")
    limits = one(
        r"_{s=0}^{n-1}", r"_{0\le s<n}", r"\limits_{s<n}", r"^{n-1}_{s=0}", r"_{s\leq n-1}"
    )
    return Sum(a, (s, 0, n - 1)), bracketed(rf"\sum{limits} {bracketed(first)}")


def same(one, other):
    """Equal, but for the names of indices and for where SymPy has multiplied a number out."""
    dummies = {x: sympy.Symbol(x.name) for x in one.atoms(sympy.Dummy)}
    return one == other or mended(one.xreplace(dummies)).expand() == mended(other).expand()


@settings(max_examples=200)
@given(typed())
def test_every_style_is_read_as_the_same_formula(case):
    assert same(read(case[1]), case[0])


@given(typed())
def test_our_own_latex_is_read_back(case):
    relation = sympy.Eq(W, case[0], evaluate=False)
    assert same(read(latex(case[0])), case[0])
    (display,) = displays(stacked(latex_lines(relation, 100), "align*"))
    assert same(sides(display)[0][1], case[0])


@pytest.mark.parametrize(
    ("formula", "meaning"),
    [
        (r"\sum_{q \geq k} P(q) V + W", Sum(P(q) * V, (q, k, sympy.oo)) + W),
        (r"\sum_{s \le \min(k-1, q)} V^s", Sum(V**s, (s, 0, sympy.Min(k - 1, q)))),
        (r"\langle q(q-1) \rangle_k", Sum(q * (q - 1) * P(q), (q, k, sympy.oo))),
        (r"\theta(1-V)", theta * (1 - V)),
        (r"V^23", 3 * V**2),
        (r"e^{-V} \exp W", sympy.exp(W) / sympy.exp(V)),
        (r"\left.\frac{d^2}{dx^2} H_0(x)\right|_{x=W}", H0(W, 2)),
        (
            r"\begin{cases} V & q < k \\ W & \text{otherwise} \end{cases}",
            sympy.Piecewise((V, q < k), (W, True)),
        ),
        (
            r"\begin{cases} V & q = 3 \vee (q > 5 \wedge q < k) \\ W & \text{else} \end{cases}",
            sympy.Piecewise((V, sympy.Eq(q, 3)), (V, (q > 5) & (q < k)), (W, True)),
        ),
        (r"\left(\begin{array}{c} m \\ s \end{array}\right)", sympy.binomial(m, s)),
    ],
)
def test_notation(formula, meaning):
    assert read(formula) == meaning


def test_numbers_are_those_that_latex_prints():
    found = displays(r"""
        \newenvironment{eq}{\begin{equation}}{\end{equation}}
        \begin{eq} a=1 \end{eq} $$ b=1 $$ \iffalse \begin{eq} x=1 \end{eq} \fi
        \begin{align} c&=1 \\ d&=2 \nonumber \\ &\times 3 \\
        e&=1 \notag \\ f&=1 \tag{S7} \end{align}
        % \begin{eq} x=1 \end{eq}
        \begin{subequations}\begin{eqnarray} g&=&1 \\ h&=&1 \end{eqnarray}\end{subequations}
        \begin{multline} i = 1 \\ + 2 \end{multline} \begin{align*} j&=1 \end{align*}
        \appendix \numberwithin{equation}{section} \section{More} \begin{eq} l=1 \end{eq}""")
    assert [x.number for x in found] == [
        "1",
        None,
        "2",
        "3",
        None,
        "S7",
        "4a",
        "4b",
        "5",
        None,
        "A.1",
    ]


@pytest.fixture(scope="module")
def paper():
    if not (SHARED / "paper.tex").exists():
        pytest.skip("the paper is not here")
    return found_in(source.from_file(SHARED / "paper.tex"))[0]


@pytest.mark.parametrize("number", PRINTED)
def test_the_transcription_is_what_the_source_says(number, paper):
    display = paper[number - 1]
    printed = PRINTED[number] if number == 10 else [PRINTED[number]]
    for (left, right, *_), equation in zip(
        sides(display, start=number == 18), printed, strict=True
    ):
        got = sympy.Tuple(left, right).replace(
            lambda x: isinstance(x, vocabulary.Map),
            lambda x: sympy.Function(x.func.__name__)(x.args[0]).diff(V, x.args[1]),
        )
        got = got.xreplace({k: 2, n: 2}) if number in (11, 12) else got
        assert got == mended(sympy.Tuple(*equation.args).subs(V_star, V))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"\[ W = \oint V \]", r"\oint is not part"),
        (r"\[ W = (V \]", "never closed"),
        (r"\[ W = \frac{V \]", "never closed"),
        (r"\[ W = V + = 1 \]", "'=' is not expected"),
        (r"\begin{equation} W = V", "never closed"),
        (r"\def\a{\a\a}\[ W = \a \]", "does not end"),
        (r"\def\a#1{\a{#1#1}}\[ W = \a x \]", "does not end"),
        (r"\[ W = " + "(" * 500 + "V" + ")" * 500 + r"\]", "nested more than"),
        (r"\[ W = " + "{" * 3000 + "V" + "}" * 3000 + r"\]", "nested more than"),
        (r"\[ W = 9^{9^{9^9}} \]", "too large"),
        (r"\[ W = ((9!)!)! \]", "too large"),
        (r"\[ W = " + "7" * 500 + r"\]", "digits"),
        (r"\[ W = " + r"\sum_j" * 9 + r" V \]", "sums within"),
        (r"\[ W = \immediate\write18{touch x} \]", "is not part"),
    ],
    ids=lambda x: x[:30],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_cannot_be_read_is_named_and_the_rest_is_judged(text, words):
    first, second = verify_latex(f"\n{text}\n{TRUE}")
    assert (first.verdict, first.line, words in first.reason) == ("unread", 2, True), first
    assert second.verdict == "definition"


@pytest.mark.long
def test_a_sum_that_is_too_long_is_given_up():
    (found,) = verify_latex(r"W = \sum_{i=0}^{9999}\sum_{j=0}^{9999}\sum_{l=0}^{9999} ijl V")
    assert (found.verdict, "operations" in found.reason) == ("undecided", True)


def test_input_is_followed_only_inside_the_folder(tmp_path):
    (folder := tmp_path / "paper").mkdir()
    (tmp_path / "secret.tex").write_text(r"\[ W = \secret \]")
    (folder / "link.tex").symlink_to(tmp_path / "secret.tex")
    (folder / "part.tex").write_text("\n" + TRUE)
    (main := folder / "main.tex").write_text(
        rf"\input{{../secret}}\input{{link}}\input{{{tmp_path}/secret}}\input{{none}}\input{{part}}"
    )
    with pytest.warns(UserWarning, match="was not read"):
        found = verify_manuscript(main)
    assert ([x.place for x in found], len(found.warnings)) == ([f"{folder / 'part.tex'}:2"], 4)
    main.write_text(r"\input{main}")
    with pytest.raises(kn.FileError, match="input itself"):
        verify_manuscript(main)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(encoding, newline, file):
    def seen(found):
        return [(x.number, x.start.line, sides(x)) for x in found]

    text = "% Gödel" + SAMPLE
    path = file(text.replace("\n", newline).encode(encoding), "a.tex")
    assert seen(found_in(source.from_file(path))[0]) == seen(displays(text))


@pytest.mark.parametrize("content", [b"", b"%PDF-1.5", b"\0\1\2", b"Only words, and $x$."])
def test_a_file_without_equations_is_refused(content, file):
    with pytest.raises(kn.FileError, match=r"a\.tex"):
        verify_manuscript(file(content, "a.tex"))


PIECES = [
    r"V",
    r"W",
    r"q",
    r"m",
    r"k",
    r"s",
    r"x",
    r"P",
    r"Q",
    r"G_1",
    r"H",
    r"f",
    r"d",
    r"0",
    r"1",
    r"2",
    r".",
    r"(",
    r")",
    r"[",
    r"]",
    r"{",
    r"}",
    r"^",
    r"_",
    r"'",
    r"!",
    r"+",
    r"-",
    r"/",
    r"=",
    r"<",
    r",",
    r"|",
    r"&",
    r"\\",
    r"$",
    r"#",
    r"\sum",
    r"\frac",
    r"\binom",
    r"\langle",
    r"\rangle",
    r"\left",
    r"\right",
    r"\tilde",
    r"\text",
    r"\min",
    r"\geq",
    r"\infty",
    r"\theta",
    r"\sqrt",
    r"\over",
    r"\quad",
    r"\def",
    r"\a",
    r"\label",
    r"\tag",
    r"\exp",
    r"\partial",
    r"\dots",
    r"\begin{cases}",
    r"\end{cases}",
    r"\begin{align}",
    r"\end{align}",
    r"\[",
    r"\]",
    r"\sum_{q}",
    r"(q)",
    r"^{2}",
    r"_{s=0}",
    r"\frac{d}{dV}",
    r"\prod",
    r"O",
    r"\delta_{q,2}",
]
soup = st.lists(st.sampled_from(PIECES), max_size=25).map(" ".join)


@st.composite
def damaged(draw):
    lines = SAMPLE.splitlines()
    line = draw(st.sampled_from([x for x in lines if " = " in x or "&=" in x]))
    start = draw(st.integers(0, len(line)))
    middle = draw(st.sampled_from(["", *PIECES]))
    return "".join(lines[3:5]) + line[:start] + middle + line[start + draw(st.integers(0, 4)) :]


@settings(max_examples=600)
@given(soup | damaged() | st.text(max_size=20))
def test_any_text_is_read_or_refused(text):
    for display in displays(rf"\[ {text} \]"):
        with contextlib.suppress(Unreadable):
            assert all(isinstance(x, sympy.Basic) for part in sides(display) for x in part)


@settings(max_examples=150)
@given(soup.map("W = ".__add__) | damaged())
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.long
def test_any_text_gets_a_verdict_with_a_reason(text):
    found = verify_latex(f"\\[ {text} \n\\] {TRUE}")
    assert all(x.reason and x.to_dict() and x._repr_markdown_() for x in found)
    assert all(x.counterexample for x in found.refuted)
