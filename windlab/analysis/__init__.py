"""The science: plain functions on pandas and numpy, with no files, figures or printing.

Import the module you need, as in ``from windlab.analysis import shear``.
"""

import pkgutil as _pkgutil

from windlab._util import lazy

_MODULES = [module.name for module in _pkgutil.iter_modules(__path__) if module.name[0] != "_"]
__getattr__ = lazy.attributes(__name__, {name: f"{__name__}.{name}" for name in _MODULES})


def __dir__() -> list[str]:
    return _MODULES
