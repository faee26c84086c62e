"""How the model's functions are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

# Only `run_samples` is called from Python. Leaving out the others' wrappers shortens the first start.
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
compiled = njit(error_model="numpy", forceinline=True, **_NO_WRAPPERS)


def compiled_and_cached(function: Callable[..., Any]) -> Any:
    """numba renews its cache only when the function's own file changes, so the name carries all the others."""
    model = Path(__file__).parent
    sources = sorted([*model.glob("*.py"), *model.parent.glob("*.py")])
    function.__qualname__ += f"_{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"
    return njit(cache=True, nogil=True)(function)
