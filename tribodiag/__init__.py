"""Tell from a machine's sound how its friction joints are doing, and how long they have left.

The public names are listed in `__init__.pyi` and load on first use, which keeps start-up short.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
