"""Write results so that a failure or Ctrl-C leaves either the old ones or the new ones."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from holodish._errors import InputError, MeasurementError

RECORDING_SIGNATURE = b"\x89HOLODISH\r\n\x1a"  # A recording cannot be made again, so no result replaces one.
STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
)


@contextmanager
def staged_file(target: Path) -> Iterator[Path]:
    """Yield a scratch path with the target's name; it replaces the target if the block succeeds."""
    with staged_folder(target.parent) as stage:
        yield stage / target.name


@contextmanager
def staged_folder(target: Path, stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder; its files move into `target` together if the block succeeds.

    Files named in `stale` that the block did not write are removed, so that results of two runs never mix.
    Other files in `target` are left alone.
    """
    created = [folder for folder in (target, *target.parents) if not os.path.exists(folder)]  # noqa: PTH110  It never raises.
    try:
        target.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".holodish-", dir=target))
    except OSError as fault:
        cause = "it is a file, not a folder" if isinstance(fault, FileExistsError) else fault.strerror
        raise InputError(f"{target}: cannot write there: {cause}") from fault
    try:
        (scratch / "new").mkdir()
        yield scratch / "new"
        with _uninterrupted():
            _swap(scratch, target, stale)
        created = []
    except OSError as fault:
        raise MeasurementError(
            f"{target}: writing failed: {fault.strerror or fault}. Earlier results are unchanged."
        ) from fault
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for folder in created:
            if not any(folder.iterdir()):
                folder.rmdir()


def _swap(scratch: Path, target: Path, stale: Iterable[str]) -> None:
    new = sorted((scratch / "new").iterdir())
    for path in new:
        if path.is_file():
            _require_replaceable(target / path.name)
            with path.open("rb+") as handle:
                os.fsync(handle.fileno())
    (scratch / "old").mkdir()
    old = [target / name for name in {*stale, *(path.name for path in new)} if (target / name).exists()]
    if len(new) == 1 and new[0].is_file() and old == [target / new[0].name]:
        old = []  # One rename replaces one file atomically.
    moves = [(path, scratch / "old" / path.name) for path in old] + [(p, target / p.name) for p in new]
    done: list[tuple[Path, Path]] = []
    try:
        for source, destination in moves:
            source.replace(destination)
            done.append((source, destination))
    except OSError:
        for source, destination in reversed(done):
            destination.replace(source)
        raise


def _require_replaceable(path: Path) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(
            f"{path}: cannot write there: it is {'a folder' if path.is_dir() else 'a device or a pipe'}"
        )
    with path.open("rb") as old:
        if old.read(len(RECORDING_SIGNATURE)) == RECORDING_SIGNATURE:
            raise InputError(
                f"{path}: it is a recording, and those are never overwritten. Choose another name"
            )


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and its kin back until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _frame: held.append(caught)) for number in STOP_SIGNALS
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
