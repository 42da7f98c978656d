"""ARMA-GARCH, mode decomposition, long memory and semi-Markov chains."""

from paperlib.timeseries.fractional_gaussian import FractionalGaussianNoise
from paperlib.timeseries.fractional_nts import FractionalNTS
from paperlib.timeseries.fractional_nts_fit import FractionalNTSFit, fit_fractional_nts
from paperlib.timeseries.fractional_stable import FractionalStableNoise
from paperlib.timeseries.garch import ArmaGarch
from paperlib.timeseries.garch_panel import GarchPanel
from paperlib.timeseries.garch_results import GarchFilter, GarchFit, GarchForecast, GarchPaths
from paperlib.timeseries.hurst import firt_hurst, rescaled_range_hurst, whittle_hurst
from paperlib.timeseries.hurst_estimate import HurstEstimate
from paperlib.timeseries.mode_decomposition import Decomposition, emd
from paperlib.timeseries.multiscale import MultiScaleFit, MultiScaleGarch
from paperlib.timeseries.return_grid import JumpChain, ReturnGrid
from paperlib.timeseries.semi_markov import IndexedSemiMarkov
from paperlib.timeseries.semi_markov_kernel import SemiMarkovKernel
from paperlib.timeseries.semi_markov_search import ChainSearch, search_chain
from paperlib.timeseries.volterra import VolterraFilter, volterra_kernel
from paperlib.timeseries.wavelet import wavelet_hurst

__all__ = [
    "ArmaGarch",
    "ChainSearch",
    "Decomposition",
    "FractionalGaussianNoise",
    "FractionalNTS",
    "FractionalNTSFit",
    "FractionalStableNoise",
    "GarchFilter",
    "GarchFit",
    "GarchForecast",
    "GarchPanel",
    "GarchPaths",
    "HurstEstimate",
    "IndexedSemiMarkov",
    "JumpChain",
    "MultiScaleFit",
    "MultiScaleGarch",
    "ReturnGrid",
    "SemiMarkovKernel",
    "VolterraFilter",
    "emd",
    "firt_hurst",
    "fit_fractional_nts",
    "rescaled_range_hurst",
    "search_chain",
    "volterra_kernel",
    "wavelet_hurst",
    "whittle_hurst",
]
