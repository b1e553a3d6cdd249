"""Runs are the unit of parallelism, so every library below them gets one thread."""

ONE_BLAS_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
# For a process that runs users' code, which may load any library.
ONE_THREAD = ONE_BLAS_THREAD | dict.fromkeys(
    ("BLIS_NUM_THREADS", "NUMBA_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
