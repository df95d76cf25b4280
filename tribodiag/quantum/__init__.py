"""The quasi-particle hypothesis of Dykha et al. (2020, §3.2): its formulas, and fair tests of them.

This is the authors' hypothesis, not established physics. Nothing here feeds a diagnosis or an alarm.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
