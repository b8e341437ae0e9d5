"""The paper's equations as printed, the checks that prove or refute them, and one for yours."""

from derivations.formulas import verify
from derivations.ledger import Claim, claim, claims, export
from derivations.paper import PRINTED
from derivations.verdicts import Verdict

__all__ = ["PRINTED", "Claim", "Verdict", "claim", "claims", "export", "verify"]
