"""Five papers on heavy-tailed market risk, re-run number by number."""

from paperlib._support.caches import redirect_homeless_caches
from paperlib.errors import (
    ConvergenceWarning,
    DataWarning,
    ForecastError,
    InputError,
    PaperlibError,
    PaperlibWarning,
    RepairWarning,
    StalePriceError,
)

__version__ = "0.2.0"

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "ForecastError",
    "InputError",
    "PaperlibError",
    "PaperlibWarning",
    "RepairWarning",
    "StalePriceError",
    "__version__",
]

redirect_homeless_caches()
