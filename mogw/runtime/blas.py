"""PySCF's wheel carries an old OpenBLAS, which runs its slowest kernels on CPUs newer than it."""

import os
import sys


def prefer_fast_kernels() -> None:
    """Call before PySCF is imported. This halves the time of an SCF on such a CPU."""
    if "pyscf" in sys.modules or "OPENBLAS_CORETYPE" in os.environ:
        return
    # NumPy and SciPy read the variable as they load, and choose better without it.
    import scipy.linalg  # noqa: F401
    from numpy._core._multiarray_umath import __cpu_features__ as features

    if features.get("AVX2") and features.get("FMA3"):
        os.environ["OPENBLAS_CORETYPE"] = "Haswell"
        import pyscf.lib  # noqa: F401

        del os.environ["OPENBLAS_CORETYPE"]
