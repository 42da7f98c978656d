"""The studies as an older processor would run them, against the published results."""

import json
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from paperlib.compendium.studies import all_studies

pytestmark = pytest.mark.built

OLDEST_KERNELS = {"x86_64": "Nehalem", "AMD64": "Nehalem"}.get(platform.machine(), "armv8")
# A machine that names its OpenBLAS kernels keeps them: others may be unsound on it.
ELSEWHERE = {"OPENBLAS_CORETYPE": OLDEST_KERNELS, **os.environ} | {
    "NUMBA_CPU_NAME": "generic",
    "NUMBA_CPU_FEATURES": "",
    "NPY_DISABLE_CPU_FEATURES": " ".join(
        np.show_config(mode="dicts")["SIMD Extensions"].get("found", ())
    ),
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4",  # the C library's exp and log
}
IN_USE = """
import json, numba, numpy, threadpoolctl
print(json.dumps({
    "kernels": [one.get("architecture") for one in threadpoolctl.threadpool_info()],
    "numba": numba.config.CPU_NAME,
    "numpy": numpy.show_config(mode="dicts")["SIMD Extensions"].get("found", []),
}))
"""


def test_the_libraries_obey_the_settings():
    used = json.loads(subprocess.check_output([sys.executable, "-c", IN_USE], env=ELSEWHERE))
    print(used)
    assert used["numba"] == "generic" and not used["numpy"]
    kernels = {name.lower() for name in used["kernels"] if name}
    assert kernels <= {ELSEWHERE["OPENBLAS_CORETYPE"].lower()}


@pytest.mark.parametrize("name", [study.name for study in all_studies()])
def test_the_studys_runs_agree_with_the_published_ones(name):
    command = [sys.executable, "-m", "paperlib", "verify", name, "--strict"]
    assert subprocess.run(command, env=ELSEWHERE, check=False).returncode == 0
