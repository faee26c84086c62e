"""How the model's inner functions are compiled."""

from typing import Any

from numba import njit

# Only `run_samples` is called from Python. Leaving out the others' wrappers shortens the first start.
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
compiled = njit(error_model="numpy", forceinline=True, **_NO_WRAPPERS)
