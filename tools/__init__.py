"""Scripts that make tables, studies and benchmarks. Not installed."""

import os

# Set before NumPy loads: studies use a process for each core, benchmarks one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
