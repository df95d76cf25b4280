from .errors import InputError as InputError
from .errors import TribodiagError as TribodiagError
from .version import __version__ as __version__
