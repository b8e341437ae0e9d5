"""The name of a symbol in LaTeX and in plain letters, whatever characters it holds."""

import re
import unicodedata

_GREEK = (
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda",
    "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega", "Gamma",
    "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega",
)  # fmt: skip
_COMMANDS = {x: x for x in (*_GREEK, "varepsilon", "vartheta", "varphi", "varrho", "ell")} | {
    "lamda": "lambda"  # as SymPy's users and Unicode spell it
}
_LETTER = "|".join(["[A-Za-z]", *_COMMANDS])
_ACCENTED = re.compile(rf"({_LETTER})(tilde|hat|bar|dot)")
# SymPy's users often type a name as LaTeX, as in \lambda_{c}.
_AS_TYPED = re.compile(rf"\\({'|'.join(_COMMANDS)})(?![A-Za-z])|(?<=_)\{{(\w+)\}}")
_SIGNS = {c: f"\\{c}" for c in "_%# "} | {c: f"{{{c}}}" for c in "+-*/=<>.,:;!?|"}
_STEM = re.compile(r"(\D+)(\d*)")


def spelled_out(name: str) -> str:
    """In ASCII: a Greek letter by its name, and any other foreign character by its code.

    >>> spelled_out("γ_1"), spelled_out("né")
    ('gamma_1', 'nU00E9')
    """
    return "".join(c if c.isascii() else _greek(c) or f"U{ord(c):04X}" for c in name)


def as_latex(name: str) -> str:
    r"""For math mode. Final digits, and what follows an underscore, make a subscript.

    >>> print(*map(as_latex, ["p_N", "γ1", "Utilde", "rate", "a_", "50%"]))
    p_{N} \gamma_{1} \tilde{U} \mathrm{rate} \mathrm{a\_} \mathrm{50\%}
    """
    if (bare := name.rstrip("'")) not in ("", name):
        return f"{{{as_latex(bare)}{name[len(bare) :]}}}"
    first, *below = _AS_TYPED.sub(lambda found: found[1] or found[2], name).split("_")
    stem = _STEM.fullmatch(first)
    if not (stem and all(x.isalnum() for x in (first, *below))):
        return rf"\mathrm{{{_letters(name)}}}"
    below = [*filter(None, [stem[2]]), *below]
    subscript = ",".join(_command(x) or _letters(x) for x in below)
    return _word(stem[1]) + (f"_{{{subscript}}}" if below else "")


def _word(word: str) -> str:
    if accented := _ACCENTED.fullmatch(word):
        return rf"\{accented[2]}{{{_word(accented[1])}}}"
    letters = _letters(word)
    return _command(word) or (letters if len(letters) == 1 else rf"\mathrm{{{letters}}}")


def _command(word: str) -> str:
    """The command for a word that is one Greek letter, or ""."""
    name = _COMMANDS.get(_greek(word) if len(word) == 1 else word)
    return f"\\{name}" if name else ""


def _letters(word: str) -> str:
    def written(c: str) -> str:
        if c in _SIGNS:
            return _SIGNS[c]
        if command := _command(c):
            return f"{{{command}}}"
        return c if c.isascii() and c.isalnum() else f"U{ord(c):04X}"

    return "".join(map(written, word))


def _greek(character: str) -> str:
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found:
        return ""
    name = found[2].lower().replace("lamda", "lambda")
    return name if found[1] == "SMALL" else name.capitalize()
