"""The real worker process: what it hands back, and how it fails."""

import gc
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from ptcbf_ros import InputError, load_scenario
from ptcbf_ros.background import process
from ptcbf_ros.background.base import INSTANT, WorkerError
from ptcbf_ros.background.paced import Paced
from ptcbf_ros.background.worker import Worker
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.deadlines.problem import Problem
from ptcbf_ros.world.grid import Grid
from support import jobs
from support.processes import PATIENCE, alive, wait_for

DRONE = Path(__file__).parents[2] / "examples/drone.yaml"
PARENT = """
import os, signal, sys, time
signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
from ptcbf_ros.background.worker import Worker
from support import jobs
if sys.argv[1] == "real time":
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(10))
worker = Worker()
pid = worker.submit(os.getpid).result()
job = worker.submit(jobs.spin)
print(pid, flush=True)
time.sleep(600)
"""


@pytest.fixture(scope="module")
def worker():
    own = Worker()
    yield own
    own.close()


def run(worker, function, *arguments):
    return worker.submit(function, *arguments).result(PATIENCE)


@pytest.mark.parametrize("name", ["reach_avoid", "acc", "paper_acc", "linear", "u_trap", DRONE])
def test_a_tube_from_the_worker_is_the_one_that_would_be_made_here(worker, name):
    scenario = load_scenario(name)
    fleet, state = scenario.fleet, scenario.starts[0]
    robot = fleet.robots[0]
    problem = Problem(fleet=fleet, index=0, task=scenario.tasks[0], state=state)
    (here, expected), (there, certificate) = (
        run(each, Problem.solve, problem) for each in (INSTANT, worker)
    )
    assert certificate.t_min == expected.t_min > 0
    assert (there.fleet is fleet, there.model is robot.model) == (True, True)
    zero = robot.model.zero_command()
    if robot.ramp:
        state = np.concatenate([state, zero])
    given = TubeInput(state, zero, robot.limits, zero, scenario.starts[0])
    for part in ("rows", "reading", "wish"):
        np.testing.assert_equal(*(getattr(t.demand(given, 0.0), part) for t in (here, there)))


def test_a_job_sees_its_arguments_as_they_were_when_it_was_submitted(worker):
    state = np.zeros(3)
    job = worker.submit(jobs.same, state)
    state += 1
    assert job.result(PATIENCE)[0].tolist() == [0, 0, 0]


def test_a_map_is_sent_once_and_dropped_with_its_original(worker):
    def size():
        return psutil.Process(run(worker, os.getpid)).memory_info().rss

    # The worker first has to import what a map needs.
    run(worker, jobs.identity_of, Grid(np.zeros((2, 2), np.int8), 0.05, np.zeros(3)))
    before = size()
    for _ in range(20):
        grid = Grid(np.zeros((2000, 2000), np.int8), 0.05, np.zeros(3))  # It takes 8 MB.
        assert run(worker, jobs.identity_of, grid) == run(worker, jobs.identity_of, grid)
        assert run(worker, jobs.same, grid)[0] is grid
        del grid
        gc.collect()
    assert size() - before < 60e6


def test_an_error_is_handed_back_and_the_worker_lives_on(worker):
    pid = run(worker, os.getpid)
    with pytest.raises(InputError, match=r"^goal: it is no good"):
        run(worker, jobs.refuse)
    with pytest.raises(WorkerError, match="internal error: ZeroDivisionError"):
        run(worker, divmod, 1, 0)
    assert run(worker, os.getpid) == pid


def test_it_has_no_socket_but_its_own(worker, probe):
    assert jobs.sockets() > 2
    assert run(worker, jobs.sockets) == 1


@pytest.mark.parametrize("dropped", [False, True])
def test_a_job_that_is_not_wanted_makes_way_for_the_next(worker, tmp_path, dropped):
    pid = run(worker, os.getpid)
    job = worker.submit(jobs.spin, mark := tmp_path / "began")
    wait_for(mark.exists)
    job = None if dropped else job.cancel()
    assert run(worker, os.getpid) == pid


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_another_process_does_the_job_of_one_that_is_lost(worker, tmp_path, number):
    pid = run(worker, os.getpid)
    job = worker.submit(jobs.spin, mark := tmp_path / "began")
    wait_for(mark.exists)
    os.kill(pid, number)
    assert job.result(PATIENCE) != pid
    assert not psutil.pid_exists(pid)


def test_one_that_dies_while_it_is_idle_is_replaced(worker):
    before = {child.pid for child in psutil.Process().children()} | {pid := run(worker, os.getpid)}
    os.kill(pid, signal.SIGKILL)
    (new,) = wait_for(lambda: {child.pid for child in psutil.Process().children()} - before)
    assert run(worker, os.getpid) == new


def test_a_job_that_never_ends_or_always_crashes_holds_up_no_later_one(worker, monkeypatch):
    with pytest.raises(WorkerError, match="the worker process died"):
        run(worker, os._exit, 1)
    with monkeypatch.context() as patch:
        patch.setattr(process, "OVERHEAD", 0.1)
        with pytest.raises(WorkerError, match="the worker process did not answer"):
            run(worker, jobs.spin)
    assert run(worker, jobs.same, 7) == (7,)


def busy_worker(priority):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", PARENT, priority]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)


def test_it_ends_with_a_parent_that_is_killed():
    with busy_worker("normal") as parent:
        try:
            pid = int(parent.stdout.readline())
            os.kill(pid, signal.SIGSTOP)  # Now it cannot even notice.
        finally:
            parent.kill()
    wait_for(lambda: not alive([pid]))


def test_it_does_not_inherit_a_real_time_priority():
    with busy_worker("real time") as parent:
        try:
            if not (line := parent.stdout.readline()):
                pytest.skip("this user may not set a real-time priority")
            assert os.sched_getscheduler(int(line)) == os.SCHED_BATCH
            threads = [thread.id for thread in psutil.Process(parent.pid).threads()]
            assert sorted(os.sched_getparam(each).sched_priority for each in threads) == [9, 10]
        finally:
            parent.kill()


@pytest.mark.parametrize(("wall_step", "is_instant"), [(0.002, True), (0.02, False)])
def test_only_a_loop_that_outruns_the_wall_clock_waits(monkeypatch, wall_step, is_instant):
    """One step of the loop comes a second late, as after a stall."""
    paced = Paced()
    for step in range(10):
        monkeypatch.setattr("ptcbf_ros.background.paced.monotonic", lambda k=step: k * wall_step)
        paced.note_step(step * 0.02 + (step == 9))
    assert paced.is_instant == is_instant
    assert (run(paced, os.getpid) == os.getpid()) == is_instant


def test_a_copy_of_a_fleet_does_its_work_at_once(worker):
    fleet = replace(load_scenario("acc").fleet, background=worker)
    assert run(worker, jobs.is_instant, fleet)
