"""The one judgement of a machine: normal, alert or alarm. Start at `judge.py`."""
