"""casacore tables, opened so that nothing in them changes, and with their faults told as bad input."""

import faulthandler
import os
import re
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from holodish._base.errors import InputError, require_extra

ROWS_AT_ONCE = 200_000
MJD_OF_UNIX_EPOCH_S = 40_587 * 86_400.0
_ROWS_IN_CACHE, _CACHE_BYTES = 10_000, 3_000_000
_MOST_CPU_TO_OPEN_S = 5
_DESCRIPTION, _LOCK = "table.dat", "table.lock"
_ONE_AT_A_TIME = (
    threading.RLock()
)  # casacore is not safe in threads, and a cluster's workers may have several.


def is_measurement_set(path: Path) -> bool:
    """Also true for one that has lost its description, so that it is told as damaged."""
    return os.path.isdir(path) and (  # noqa: PTH112  It never raises.
        path.suffix.casefold() == ".ms" or (path / _DESCRIPTION).exists() or (path / "ANTENNA").is_dir()
    )


def has_table(path: Path, name: str) -> bool:
    return (path / name / _DESCRIPTION).is_file()


@contextmanager
def open_table(path: Path, name: str = "") -> Iterator[Any]:
    """The main table of the set at `path`, or the table of that name within it."""
    require_extra("array", "casacoretables")
    from casacoretables.tables import table

    which = f"its {name or 'main'} table"
    if not has_table(path, name):
        raise InputError(f"{path}: it is damaged, or is no MeasurementSet: {which} is missing")
    with _ONE_AT_A_TIME, ExitStack() as stack:
        try:
            folder = stack.enter_context(_sparing(path / name))
            opened = table(str(folder), readonly=True, ack=False, lockoptions="usernoread")
            stack.callback(opened.close)
            yield opened
        except InputError:
            raise
        except (RuntimeError, OSError, ValueError, IndexError, MemoryError) as fault:
            raise InputError(f"{path}: {which} {_cause(fault)}") from fault


def check_opens(path: Path, names: Iterable[str]) -> None:
    """casacore aborts, or never returns, on some damaged headers. So a child process tries each first."""
    require_extra("array", "casacoretables")
    import resource

    import casacoretables  # noqa: F401  Once, rather than in every child.

    for name in names:
        if not (child := os.fork()):
            try:
                faulthandler.disable()
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                resource.setrlimit(resource.RLIMIT_CPU, (_MOST_CPU_TO_OPEN_S,) * 2)
                with open_table(path, name) as table:
                    table.getdesc()
                    table.getdminfo()
                    for column in table.colnames():
                        with suppress(RuntimeError):
                            table.getcell(column, 0)
            finally:
                os._exit(0)  # An ordinary fault is told when the table is opened for use.
        if os.waitpid(child, 0)[1]:
            raise InputError(
                f"{path}: its {name or 'main'} table is damaged: {_DESCRIPTION} or a data file makes no sense"
            )


def is_empty(table: Any) -> bool:
    """casacore still counts the rows of a table from which all of them were removed."""
    try:
        return not table.nrows() or table.getcell("TIME", 0) is None
    except RuntimeError as fault:
        if "non-existing row 0" in str(fault):
            return True
        raise


def row_ranges(first: int, count: int, most: int = ROWS_AT_ONCE) -> Iterator[tuple[int, int]]:
    """The first row and the number of rows of each piece."""
    for start in range(first, first + count, most):
        yield start, min(most, first + count - start)


def cached_ranges(table: Any, first: int, count: int) -> Iterator[tuple[int, int]]:
    """Like `row_ranges`, in pieces that are fetched from the file once for all their small columns.

    Such columns share the buckets of a file, and by itself casacore keeps only the last two.
    """
    for manager in table.getdminfo().values():
        if manager["TYPE"] == "StandardStMan" and len(manager["COLUMNS"]):
            buckets = max(_CACHE_BYTES // manager["SPEC"]["BUCKETSIZE"], 2)
            table.setdmprop(manager["COLUMNS"][0], {"MaxCacheSize": buckets})  # It is not stored.
    return row_ranges(first, count, _ROWS_IN_CACHE)


def _cause(fault: Exception) -> str:
    text = " ".join(str(fault).split())[:300]
    if re.search("dysco|adios", text, re.IGNORECASE):
        return f"is compressed in a way that cannot be read here. Copy it without compression ({text})"
    return f"is damaged or cannot be read: {text}"


@contextmanager
def _sparing(folder: Path) -> Iterator[Path]:
    """casacore adds a lock file to a table that has none, even to read it. Such a one is opened through links."""
    if (folder / _LOCK).exists() or _refers_to_others(folder):
        yield folder.absolute()
        return
    with tempfile.TemporaryDirectory(prefix="holodish-") as links:
        for entry in folder.absolute().iterdir():
            (Path(links) / entry.name).symlink_to(entry)
        yield Path(links)


def _refers_to_others(folder: Path) -> bool:
    """Such a table needs no lock of its own, and finds its rows by paths from where it lies."""
    with (folder / _DESCRIPTION).open("rb") as description:
        return bool(re.search(b"RefTable|ConcatTable", description.read(64)))
