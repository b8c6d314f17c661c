import os

os.environ.setdefault("MPLBACKEND", "Agg")

from mogw.runtime.blas import prefer_fast_kernels  # noqa: E402

prefer_fast_kernels()
