"""A Dask cluster on this machine's cores. It listens on loopback only."""

import logging
import os
import signal
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_LOOPBACK = "127.0.0.1"
_BYTES_FOR_A_WORKER = 2e9
_WORKER_ENVIRONMENT = {
    # Dask has workers give freed memory back at once. Fetching it again for each array slows a fit greatly.
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_ARENA_MAX": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}
# Ctrl-C reaches every process of a terminal. This one stops its workers, so they need not print tracebacks.
_IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"
_COLLECT_RARELY = "import gc; gc.set_threshold(50_000); gc.freeze()"  # Collecting copies shared pages.


def usual_workers() -> int:
    """One for each core that this process may use, as far as memory allows."""
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    return max(min(CPU_COUNT, int(MEMORY_LIMIT / _BYTES_FOR_A_WORKER)), 1)


def start_fork_server(modules: Sequence[str]) -> bool:
    """Have one process import these while this one goes on, so that workers forked from it start at once.

    Returns whether there is such a process. It ends with this one.
    """
    if sys.platform != "linux":  # The libraries of macOS are not safe to fork.
        return False
    from multiprocessing import forkserver, resource_tracker

    forkserver.set_forkserver_preload(["distributed", *modules])
    with _worker_environment():
        resource_tracker.ensure_running()  # First, since starting it unblocks Ctrl-C.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            forkserver.ensure_running()
        except OSError:  # The temporary folder may not hold sockets, or its path is too long for one.
            return False
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return True


@contextmanager
def local_cluster(workers: int, modules: Sequence[str]) -> Iterator[Any]:
    import dask
    from distributed import LocalCluster

    settings = {
        "distributed.worker.multiprocessing-method": "forkserver" if start_fork_server(modules) else "spawn",
        "distributed.worker.profile.enabled": False,
        # Each of these wakes a worker, which then takes turns with its job for Python's lock.
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "5s",
        "distributed.nanny.pre-spawn-environ": _WORKER_ENVIRONMENT,
    }
    with (
        _worker_environment(),
        dask.config.set(settings),
        tempfile.TemporaryDirectory(prefix="holodish-", ignore_cleanup_errors=True) as scratch,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            scheduler_port=0,
            dashboard_address=None,
            # Even with no dashboard, the scheduler and each worker serve their state over HTTP.
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            worker_dashboard_address=None,
            memory_limit=0,  # Dask can only pause or kill a job that passes its limit, and both are worse.
            local_directory=scratch,
            preload=[_IGNORE_CTRL_C, _COLLECT_RARELY],
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


@contextmanager
def _worker_environment() -> Iterator[None]:
    """Processes started meanwhile inherit it. What Dask adds to the environment is undone too."""
    before = dict(os.environ)
    # They must import what this process does, and not a user's own random.py that lies beside the data.
    os.environ.update(_WORKER_ENVIRONMENT, PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(sys.path))
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
