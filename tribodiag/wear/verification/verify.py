"""All the models' examples together."""

from tribodiag.wear.verification import chernets, dykha, petre, recurrence
from tribodiag.wear.verification.check import Check


def verify_models() -> list[Check]:
    """Recompute every worked example and table of the seven models, beside the printed values."""
    return [*dykha.checks(), *chernets.checks(), *petre.checks(), *recurrence.checks()]
