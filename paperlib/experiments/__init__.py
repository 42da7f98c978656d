"""Each paper's simulations and special measures, and the calibration of verdicts."""

from paperlib.experiments.calibration import Calibration, Rates, calibrate

__all__ = ["Calibration", "Rates", "calibrate"]
