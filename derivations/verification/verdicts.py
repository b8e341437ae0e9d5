"""From the judgement of one claim to its finding. The prover is asked wherever it may know more."""

from contextlib import suppress
from dataclasses import replace

from derivations.judging.judge import Judgement
from derivations.judging.laws import AnyLaw
from derivations.judging.theory import plain_thresholds
from derivations.judging.trials import Trial
from derivations.latex.vocabulary import Map
from derivations.ledger.quantities import AVERAGES
from derivations.prover.normal_form import prove
from derivations.prover.ranges import numbers
from derivations.prover.values import NotRational
from derivations.verification import wording
from derivations.verification.findings import Finding
from derivations.verification.plain import PlainClaim
from derivations.verification.reading import in_our_symbols
from kntheory import symbols
from kntheory.common.types import JsonObject
from kntheory.errors import ParameterError
from kntheory.symbols import A, V, W
from kntheory.typesetting.arranging import room

_LONGEST_PROVED, _LARGEST_NUMBER = 250, 12
_LAWS = (symbols.P, symbols.Q, symbols.AbstractFunction)
_PROOF = "binomial normal form, for all sizes and thresholds"


def heading_of(trial: Trial) -> Finding:
    """A finding that says only what was tried."""
    return Finding(
        quantity=wording.quantity_of(trial),
        rule=trial.reading.model.rule,
        given=trial.reading.to_dict(),
        summary=wording.described(trial),
        notes=trial.claim.notes,
    )


def finding_of(found: Judgement) -> Finding:
    """The verdict, with its reading and its reason."""
    if found.trial is None:
        return undecided(found.doubt)
    trial, finding = found.trial, heading_of(found.trial)
    summary = finding.summary
    if not found.holds:
        return _refuted(found, trial, finding)
    only_names = trial.claim.both.has(Map) and trial.claim.both.free_symbols <= {V, W}
    if trial.claim.named == A or (only_names and not trial.claim.both.has(*_LAWS)):
        return replace(finding, verdict="definition", reason=f"The theory has it alike: {summary}.")
    if _is_proved(trial):
        return replace(finding, verdict="proved", reason=f"It is {summary}: {_PROOF}.")
    return replace(finding, verdict="verified", reason=f"It is {summary}: {wording.scope(found)}.")


def undecided(why: str) -> Finding:
    """The finding that nothing can be said."""
    return Finding(summary=why.partition(". ")[0], reason=f"{why[:1].upper()}{why[1:]}.")


def _refuted(found: Judgement, trial: Trial, finding: Finding) -> Finding:
    case = _exact_counterexample(trial) or found.counterexample()
    if case is None:
        return undecided("it fails only where p_H would have to pass 1. No true model was found")
    values = wording.listed({x: at for x, at in case.items() if x not in ("claimed", "true")})
    sides = "it gives {claimed}, and the true value is {true}"
    sides = sides if trial.claim.named is not None else "the sides are {claimed} and {true}"
    words = [f"It holds under no reading. The nearest is {finding.summary}."]
    words += [f"{f'At {values},' if values else 'There'} {sides.format(**case)}."]
    if found.edit:
        words += [f"One edit makes it true: {found.edit.words}."]
    if found.near_miss:
        words += [f"As it stands, it holds {wording.under(found.near_miss)}; a hint can say so."]
    return replace(
        finding,
        verdict="refuted",
        counterexample=case,
        reason=" ".join(words),
        summary=found.edit.words if found.edit else f"nearest to {finding.summary}",
        correction=found.edit and found.edit.claim.relation,
    )


def _plain(trial: Trial) -> PlainClaim | None:
    """The trial for the prover, if it is a short formula for an average of the paper's model."""
    claim, reading, model = trial.claim, trial.reading, trial.reading.model
    is_general = all(
        isinstance(law, AnyLaw) and not law.least and law.mean is None for law in reading.laws
    )
    is_short = (
        room(claim.both) <= _LONGEST_PROVED and max(numbers(claim.both) | {0}) <= _LARGEST_NUMBER
    )
    if not (is_general and is_short and model.is_plain and claim.named in AVERAGES):
        return None
    if reading.of_giant or claim.assumed or claim.both.has(Map) or claim.remainders:
        return None
    given = {x: value for x, value in reading.chances.items() if value != x}
    given |= {x: at for x, at in plain_thresholds(model).items() if x not in reading.open}
    given |= dict(reading.given)
    if not all(value.is_Rational and value <= _LARGEST_NUMBER for value in given.values()):
        return None
    claimed = claim.right if claim.left == claim.named else claim.left
    try:
        claimed = in_our_symbols(claimed, {x.name: x for x in claimed.free_symbols})
    except ParameterError:
        return None
    return PlainClaim(claim.named, model, given, claimed, None)


def _is_proved(trial: Trial) -> bool:
    if (plain := _plain(trial)) is None:
        return False
    sides = plain.comparison
    return bool(sides.average and prove(sides.claimed, sides.truth, sides.average, sides.given))


def _exact_counterexample(trial: Trial) -> JsonObject | None:
    """The ledger's kind, in the quantity's own variables, and worked out in two ways."""
    plain = _plain(trial)
    if (
        plain
        and not plain.may_lean_on_solution
        and trial.claim.laws_needed == trial.claim.laws_used
    ):
        with suppress(NotRational, ZeroDivisionError):
            return plain.comparison.counterexample()
    return None
