"""PySCF's wheel carries an old OpenBLAS, which runs its slowest kernels on CPUs newer than it."""

import os
import sys

from mogw.runtime.imports import import_for_good


def prefer_fast_kernels() -> None:
    """Call before PySCF is imported. This halves the time of an SCF on such a CPU."""
    if "pyscf" in sys.modules or "OPENBLAS_CORETYPE" in os.environ:
        return
    # NumPy and SciPy read the variable as they load, and choose better without it.
    import_for_good("scipy.linalg")
    from numpy._core._multiarray_umath import __cpu_features__ as features

    if features.get("AVX2") and features.get("FMA3"):
        os.environ["OPENBLAS_CORETYPE"] = "Haswell"
        import_for_good("pyscf.lib")
        del os.environ["OPENBLAS_CORETYPE"]
