"""A user's forecaster, taken from a Python file to enter the model race."""

import runpy
from collections.abc import Collection, Iterable
from pathlib import Path

from paperlib.errors import InputError
from paperlib.risk.forecasters.entrants import Entrant

OWN = "Your own"


def load_own_models(references: Iterable[str], taken: Collection[str] = ()) -> dict[str, Entrant]:
    """Run each "FILE.py:NAME", and enter the forecaster (or class of one) called NAME in it.

    The file is run rather than imported, so its classes travel to workers that do not have it.
    A NAME may not be one of those `taken`.
    """
    entrants: dict[str, Entrant] = {}
    for reference in references:
        file, _, name = reference.rpartition(":")
        if not (file.endswith(".py") and name.isidentifier()):
            raise InputError(f"Write a model of your own as FILE.py:NAME, not as '{reference}'.")
        if name in taken or name in entrants:
            raise InputError(f"There is already a model named '{name}'. Rename yours.")
        path = Path(file).expanduser()
        if not path.is_file():
            raise InputError(f"There is no file {file} to take the model '{name}' from.")
        namespace = runpy.run_path(str(path))
        if name not in namespace:
            raise InputError(f"{file} defines nothing named '{name}'.")
        model = namespace[name]() if isinstance(namespace[name], type) else namespace[name]
        summary = (type(model).__doc__ or "").strip().partition("\n")[0].rstrip(".")
        entrants[name] = Entrant(model, name, OWN, summary or f"From {path.name}")
    return entrants
