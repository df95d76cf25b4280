"""All the models' examples together."""

from tribodiag.wear.checks import Check
from tribodiag.wear.examples import chernets, dykha, petre, recurrence


def verify_models() -> list[Check]:
    """Recompute every worked example and table of the seven models, beside the printed values."""
    return [*dykha.checks(), *chernets.checks(), *petre.checks(), *recurrence.checks()]
