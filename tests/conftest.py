"""Settings for the whole suite."""

import os

# Tests run side by side, one on each core. This must come before numpy loads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
