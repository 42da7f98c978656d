"""What a model can do. No other part of the walk-forward loop inspects a model."""

from dataclasses import dataclass

from paperlib.errors import InputError


@dataclass(frozen=True)
class Traits:
    in_blocks: bool
    """It forecasts all the periods between two fits in one call."""
    shared_fit: bool
    """One fit serves every portfolio."""
    estimates: bool
    """It has something to fit, so a run must stop for refits."""
    check_look_ahead: bool
    """The suite tests paperlib's own models for look-ahead; others are tested in every block."""


def traits_of(name: str, model: object) -> Traits:
    """The traits of the forecaster `model`. Anything else is refused by its `name`."""
    if isinstance(model, type):
        raise InputError(f"Model '{name}' is a class. Pass an instance: {model.__name__}().")
    if not (hasattr(model, "fit") and hasattr(model, "forecast")):
        raise InputError(f"Model '{name}' needs the methods `fit` and `forecast`.")
    return Traits(
        in_blocks=_declares(model, "forecast_block", "forecast"),
        shared_fit=_declares(model, "shared_fit", "fit"),
        estimates=not _declares(model, "_empty_fit", "fit"),
        check_look_ahead=not type(model).__module__.startswith("paperlib."),
    )


def _declares(model: object, attribute: str, method: str) -> bool:
    """Whether `attribute` is true, and no subclass has replaced `method` since it was set."""
    for owner in (model, *type(model).__mro__):
        names = getattr(owner, "__dict__", ())
        if attribute in names or method in names:
            return attribute in names and bool(getattr(model, attribute))
    return False
