"""Speed and accuracy. ``python -m benchmarks`` runs them; see docs/benchmarks.md."""

import os

# Ours and the peers alike get one thread, as the monitor does.
for _name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
