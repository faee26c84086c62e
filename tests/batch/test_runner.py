"""Jobs give the same results wherever they run. Every server here listens on 127.0.0.1 alone."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import psutil
import pytest
from distributed import Client

from holodish._base.errors import InputError, MeasurementError
from holodish._batch import runner as runner_module
from holodish._batch.runner import Failure, Runner
from holodish._results.files.reading import read_results
from tests.beam.visibilities.sets import holodish

PATIENCE_S = 120
QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# The first worker that comes to write a map is killed, with half of that antenna's files written.
KILLER = """
import os, signal
from holodish._results.report import writing

def write_or_die(*arguments, write=writing.write_surface):
    try:
        os.mkdir("killed")
    except FileExistsError:
        return write(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)

writing.write_surface = write_or_die
"""
ASK_WHAT_IS_MISSING = """
import json, sys

if __name__ == "__main__":
    from holodish._batch.runner import Runner
    from holodish._cli.reduce_many import _JOB_MODULES

    with Runner(workers=2, modules=_JOB_MODULES) as runner:
        missing = runner.results("asking", lambda names: [x for x in names if x not in sys.modules], [_JOB_MODULES])
    print(json.dumps(missing[0]))
"""


def root_or_refusal(number):
    if number < 0:
        raise InputError(f"{number} is negative")
    return 1 / np.sqrt(number).item()


def test_a_failure_is_an_outcome_and_stops_nothing():
    outcomes = dict(Runner(workers=1).outcomes("roots", root_or_refusal, [4, -1, 0, 16]))
    assert [outcomes[0], outcomes[1], outcomes[3]] == [0.5, Failure("-1 is negative", True), 0.25]
    assert "ZeroDivisionError" in outcomes[2].text
    with pytest.raises(InputError, match="negative"):
        Runner(workers=1).results("roots", root_or_refusal, [4, -1])


@pytest.mark.parametrize(
    ("jobs", "seconds_each", "cores", "pays"),
    [(2, 1.5, 8, False), (27, 0.1, 8, False), (27, 2.0, 2, True), (2, 60.0, 2, True), (27, 60.0, 1, False)],
)
def test_workers_start_only_when_they_would_save_time(monkeypatch, jobs, seconds_each, cores, pays):
    monkeypatch.setattr(runner_module, "usual_workers", lambda: cores)
    assert Runner()._workers_would_pay(jobs, seconds_each) == pays


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(runner_module, "_CONNECT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # It holds the port, and accepts nothing.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(MeasurementError, match=f"no Dask scheduler answers at {address}"):
            with Runner(address) as runner:
                runner.results("roots", abs, [1])


def test_short_jobs_are_begun_here_while_the_workers_get_ready(monkeypatch):
    monkeypatch.setattr(runner_module, "start_fork_server", lambda modules: True)
    monkeypatch.setattr(runner_module, "_HEAD_START_S", PATIENCE_S)
    monkeypatch.setattr(
        Runner, "_on_cluster", lambda self, stage, job, items: dict.fromkeys(items, "there").items()
    )
    with Runner(workers=2) as runner:
        assert runner.spread("short", lambda _: "here", range(2)) == ["here", "here"]
        assert runner.results("long", lambda _: "here", range(2)) == ["there", "there"]
    monkeypatch.setattr(runner_module, "_HEAD_START_S", 0)
    with Runner(workers=2) as runner:
        assert runner.spread("short", lambda _: "here", range(2)) == ["there", "there"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")
@pytest.mark.parametrize(("temporary", "is_forked"), [(None, True), ("too long for a socket " * 6, False)])
def test_workers_start_with_the_code_of_their_jobs_and_none_of_the_users(tmp_path, temporary, is_forked):
    script, data = tmp_path / "ask.py", tmp_path / "data"
    script.write_text(ASK_WHAT_IS_MISSING)
    (data / (temporary or "")).mkdir(parents=True)
    (data / "random.py").write_text("raise SystemExit('the wrong random')")
    environment = os.environ | ({"TMPDIR": str(data / temporary)} if temporary else {})
    done = subprocess.run(
        [sys.executable, script],
        cwd=data,
        env=environment,
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert (json.loads(done.stdout) == []) == is_forked


def listening(process):
    return {each.laddr for each in process.net_connections() if each.status == psutil.CONN_LISTEN}


@pytest.mark.slow
def test_local_workers_listen_on_loopback_alone_and_a_job_that_kills_them_fails_by_itself():
    def pid_or_death(number):
        return os.getpid() if number else os._exit(1)

    import dask

    before, environment = listening(psutil.Process()), dict(os.environ)
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), Runner(workers=2) as runner:
        pids = set(runner.results("asking", pid_or_death, range(1, 9)))
        ports = set().union(*(listening(psutil.Process(pid)) for pid in (*pids, os.getpid()))) - before
        assert "died" in dict(runner.outcomes("dying", pid_or_death, [0]))[0].text
        pids |= set(runner.results("asking again", pid_or_death, [1]))
    assert os.getpid() not in pids
    assert dict(os.environ) == environment
    assert len(ports) >= 3
    assert {port.ip for port in ports} == {"127.0.0.1"}
    assert not any(map(psutil.pid_exists, pids))


@contextmanager
def started(folder, program, *options):
    command = [
        sys.executable,
        "-m",
        f"distributed.cli.{program}",
        *QUIET,
        "--scheduler-file",
        "scheduler.json",
    ]
    with subprocess.Popen([*command, *options], cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def stored(folder):
    """Every figure in a result's files, to the last digit that they hold."""
    results = read_results(folder)
    summary = {key: value for key, value in results.summary.items() if key not in ("created", "command")}
    tables = [line for line in (folder / "screws.csv").read_text().splitlines() if line[0] != "#"]
    return summary, tables, results.maps.effective_m.tobytes(), sorted(path.name for path in folder.iterdir())


@pytest.mark.slow
def test_a_real_cluster_gives_identical_results_although_a_worker_is_killed(simulation, tmp_path):
    (tmp_path / "killer.py").write_text(KILLER)
    worker = ["--no-nanny", "--nthreads", "1", "--preload", "killer.py", "--local-directory", "."]
    reduce = ["reduce", simulation / "map.ms", "--antenna", "small", "--no-report"]
    trials = ["simulate", "--antenna", "small", "--raster", 25, "--monte-carlo", 3, "--method", "fft"]
    with ExitStack() as stack:
        stack.enter_context(started(tmp_path, "dask_scheduler", "--port", "0"))
        workers = [stack.enter_context(started(tmp_path, "dask_worker", *worker)) for _ in range(2)]
        with Client(
            scheduler_file=tmp_path / "scheduler.json", timeout=PATIENCE_S, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=PATIENCE_S)
            address = client.scheduler.address
        assert holodish(*reduce, "-o", tmp_path / "there", "--scheduler", address) == 0
        assert {each.poll() for each in workers} == {None, -signal.SIGKILL}
        assert holodish(*trials, "-o", tmp_path / "trials-there", "--scheduler", address) == 0
    assert holodish(*reduce, "-o", tmp_path / "here", "--workers", 1) == 0
    assert holodish(*trials, "-o", tmp_path / "trials-here", "--workers", 1) == 0
    for name in ("ant01", "ant03", "ant05"):
        assert stored(tmp_path / "there" / name) == stored(tmp_path / "here" / name)
    assert (tmp_path / "there/index.csv").read_text() == (tmp_path / "here/index.csv").read_text()
    here, there = (
        json.loads((tmp_path / f"trials-{x}/monte_carlo.json").read_text()) for x in ("here", "there")
    )
    assert here == there
