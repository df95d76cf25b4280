"""A run as features, from wherever it is kept: a recording, or a monitor's folder."""
