"""Run independent jobs in this process, on this machine's cores, or on a Dask cluster."""

import importlib.util
import logging
import platform
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from holodish._base.errors import HolodishError, InputError, MeasurementError, require_extra
from holodish._batch.local_cluster import local_cluster, start_fork_server, usual_workers
from holodish._results.files.provenance import software

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_CLUSTER_COST_S = 2.5  # to import the numerical code for the workers, start them, and stop them
_HEAD_START_S = 1.0  # that the workers' fork server needs, to be ready when the cluster is
_CONNECT_S = 10
_DASK_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1GB"}


@dataclass(frozen=True)
class Failure:
    """Why a job gave no result."""

    text: str
    is_bad_input: bool = False

    def error(self) -> HolodishError:
        return (InputError if self.is_bad_input else MeasurementError)(self.text)


class Runner:
    """With neither a scheduler nor a number of workers, it starts workers only once they would save time.

    A job may be run twice, if its worker dies. Its result must not depend on where it runs.
    `modules` names what the jobs will import, so that workers here can have it ready.
    """

    def __init__(
        self,
        scheduler: str | None = None,
        workers: int | None = None,
        progress: Callable[[str, float], None] = lambda stage, share_done: None,
        modules: Sequence[str] = (),
    ) -> None:
        self._scheduler, self._workers, self._progress, self._modules = scheduler, workers, progress, modules
        self._wants_cluster = scheduler is not None or (workers or 1) > 1
        if self._wants_cluster:
            require_extra("array", "distributed")
        self._stack = ExitStack()
        self._client: Any = None
        self._ready_s: float | None = None  # when workers here could start without a wait

    def __enter__(self) -> "Runner":
        self._prepare_workers()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def expect(self, jobs: int, seconds_each: float) -> None:
        """If these later jobs will need workers, the work that comes before them may use those too."""
        self._wants_cluster = self._wants_cluster or self._workers_would_pay(jobs, seconds_each)
        self._prepare_workers()

    def spread(self, stage: str, job: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """The results of short jobs, which this process begins while workers get ready."""
        return self.results(stage, job, items, are_short=True)

    def results(
        self,
        stage: str,
        job: Callable[[_Item], _Result],
        items: Sequence[_Item],
        seconds_each: float = 0.0,
        *,
        are_short: bool = False,
    ) -> list[_Result]:
        """In the items' order. The first failure is raised."""
        found = {}
        for number, outcome in self.outcomes(stage, job, items, seconds_each, are_short=are_short):
            if isinstance(outcome, Failure):
                raise outcome.error()
            found[number] = outcome
        return [found[number] for number in range(len(items))]

    def outcomes(
        self,
        stage: str,
        job: Callable[[_Item], _Result],
        items: Sequence[_Item],
        seconds_each: float = 0.0,
        *,
        are_short: bool = False,
    ) -> Iterator[tuple[int, _Result | Failure]]:
        """Each item's number and outcome, as they come. `seconds_each` is a low guess, until one is timed."""
        self._progress(stage, 0.0)
        for done, outcome in enumerate(self._outcomes(stage, job, items, seconds_each, are_short), start=1):
            self._progress(f"{stage}: {done} of {len(items)}", done / len(items))
            yield outcome

    def _outcomes(
        self,
        stage: str,
        job: Callable[[_Item], _Result],
        items: Sequence[_Item],
        seconds_each: float,
        are_short: bool,
    ) -> Iterator[tuple[int, _Result | Failure]]:
        for number, item in enumerate(items):
            self.expect(len(items) - number, seconds_each)
            fills_the_wait = are_short and time.perf_counter() < (self._ready_s or 0)
            if self._client or (self._wants_cluster and not fills_the_wait):
                yield from self._on_cluster(stage, job, dict(list(enumerate(items))[number:]))
                return
            began_s = time.perf_counter()
            yield number, _attempt(job, item)
            taken_s = time.perf_counter() - began_s
            seconds_each = taken_s if number else max(seconds_each, taken_s - 1)  # The first one imports too.

    def _prepare_workers(self) -> None:
        if self._wants_cluster and not self._scheduler and self._ready_s is None:
            self._ready_s = time.perf_counter() + _HEAD_START_S * start_fork_server(self._modules)

    def _workers_would_pay(self, jobs: int, seconds_each: float) -> bool:
        if self._workers == 1 or (jobs - 1) * seconds_each < _CLUSTER_COST_S:
            return False
        if importlib.util.find_spec("distributed") is None:
            return False
        rounds = -(-jobs // usual_workers())
        return (jobs - rounds) * seconds_each > _CLUSTER_COST_S

    def _on_cluster(
        self, stage: str, job: Callable[[_Item], _Result], items: dict[int, _Item]
    ) -> Iterator[tuple[int, _Result | Failure]]:
        import cloudpickle
        from distributed import KilledWorker, as_completed

        client, name = self._connected(), f"holodish-{uuid.uuid4().hex}"
        # The job is sent once, as a task. Scattered data would be lost with the worker that held it.
        shared = client.submit(cloudpickle.loads, cloudpickle.dumps(job), key=f"shared-{name}")
        futures = {
            client.submit(_attempt, shared, item, software(), key=(name, number), priority=-number): number
            for number, item in items.items()
        }
        if not client.nthreads():
            self._progress(f"{stage}: waiting for the scheduler to have a worker", 0.0)
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Failure("every worker that tried it died. They may have too little memory")
            except Exception as fault:
                raise MeasurementError(
                    f"the cluster failed: {type(fault).__name__}: {fault}. Every worker needs holodish[array]. "
                    "What is finished is kept, and the same command does the rest"
                ) from fault
            yield futures[future], outcome

    def _connected(self) -> Any:
        import dask
        from distributed import Client

        if self._client is None:
            self._stack.enter_context(dask.config.set(_DASK_SETTINGS))
            logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Its faults reach the user as ours.
            where = self._scheduler or self._stack.enter_context(
                local_cluster(self._workers or usual_workers(), self._modules)
            )
            try:
                self._client = self._stack.enter_context(
                    Client(where, timeout=_CONNECT_S, set_as_default=False)
                )
            except ValueError as fault:
                raise InputError(
                    f"{where!r} is not a scheduler's address, such as tcp://HOST:8786"
                ) from fault
            except OSError as fault:
                raise MeasurementError(
                    f"no Dask scheduler answers at {where} within {_CONNECT_S} s"
                ) from fault
        return self._client


def _attempt(job: Callable[[_Item], _Result], item: _Item, wanted: str | None = None) -> _Result | Failure:
    if wanted not in (None, software()):
        return Failure(f"the worker {platform.node()} has {software()}, but this is {wanted}")
    try:
        with threadpool_limits(1):  # Sums shared among threads depend on how many there are.
            return job(item)
    except HolodishError as fault:
        return Failure(str(fault), isinstance(fault, InputError))
    except (MemoryError, OSError) as fault:
        return Failure(str(fault) or "there was too little memory")
    except Exception as fault:  # One job's bug must not cost the results of the others.
        return Failure(f"holodish itself failed, with {type(fault).__name__}: {fault}")
