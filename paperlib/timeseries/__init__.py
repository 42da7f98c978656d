"""ARMA-GARCH, mode decomposition, long memory and semi-Markov chains."""

from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel
from paperlib.timeseries.garch.results import GarchFilter, GarchFit, GarchForecast, GarchPaths
from paperlib.timeseries.long_memory.arma_hurst import ArmaHurstEstimate, arma_hurst
from paperlib.timeseries.long_memory.fractional_gaussian import FractionalGaussianNoise
from paperlib.timeseries.long_memory.fractional_nts import FractionalNTS
from paperlib.timeseries.long_memory.fractional_nts_fit import FractionalNTSFit, fit_fractional_nts
from paperlib.timeseries.long_memory.fractional_stable import FractionalStableNoise
from paperlib.timeseries.long_memory.hurst import firt_hurst, rescaled_range_hurst, whittle_hurst
from paperlib.timeseries.long_memory.hurst_estimate import HurstEstimate
from paperlib.timeseries.long_memory.volterra import VolterraFilter, volterra_kernel
from paperlib.timeseries.long_memory.wavelet import wavelet_hurst, wavelet_hurst_panel
from paperlib.timeseries.multiscale.mode_decomposition import Decomposition, emd
from paperlib.timeseries.multiscale.model import MultiScaleFit, MultiScaleGarch
from paperlib.timeseries.semi_markov.chain import IndexedSemiMarkov
from paperlib.timeseries.semi_markov.kernel import SemiMarkovKernel
from paperlib.timeseries.semi_markov.return_grid import JumpChain, ReturnGrid
from paperlib.timeseries.semi_markov.search import (
    ChainSearch,
    ChainTuner,
    search_chain,
    squared_autocorrelation,
)

__all__ = [
    "ArmaGarch",
    "ArmaHurstEstimate",
    "ChainSearch",
    "ChainTuner",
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
    "arma_hurst",
    "emd",
    "firt_hurst",
    "fit_fractional_nts",
    "rescaled_range_hurst",
    "search_chain",
    "squared_autocorrelation",
    "volterra_kernel",
    "wavelet_hurst",
    "wavelet_hurst_panel",
    "whittle_hurst",
]
