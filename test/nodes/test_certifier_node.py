"""The real certifier node, in its own process, over DDS."""

import math
import signal

import pytest

from ptcbf_ros.msg import Goal, State, Tube
from ptcbf_ros.srv import Certify
from support.probe import check_paper_certificates, disc
from support.processes import node

SERVICE = "certifier/certify"


def test_the_papers_car_from_a_given_state_and_from_the_latest(probe):
    with node("certifier", scenario="paper_acc"):
        check_paper_certificates(probe)
        request = {"goal": Goal(headway=2.0), "deadline": 9.0}
        for change, field in [
            ({}, "state: none was given"),
            ({"state": [1.0]}, "state: expected a list of 2"),
            ({"state": [20.0, math.nan]}, "state[1] (gap)"),
            ({"deadline": 0.0}, "deadline"),
        ]:
            response = probe.call(Certify, SERVICE, **request | change)
            assert (response.success, response.certificate.t_min) == (False, math.inf)
            assert response.message.startswith(field)
        probe.stream("car/state", State(values=[20.0, 33.0]))
        r0 = probe.until(lambda: (r := probe.call(Certify, SERVICE, **request)).success and r)
        assert r0.certificate.r0 == pytest.approx(7)


def test_it_counts_the_obstacles_and_cannot_hold_up_the_filter(probe):
    with node("certifier", obstacles=[1, 1, 1]) as certifier, node("filter"):
        request = {"goal": disc(3, 0, 0.5), "deadline": 60.0, "state": [0.0, 0.0, 0.0]}
        certificate = probe.call(Certify, SERVICE, **request).certificate
        assert (list(certificate.ignores), "among the obstacles" in certificate.method) == (
            [],
            True,
        )
        certifier.send_signal(signal.SIGSTOP)  # The slowest request that there can be.
        try:
            tubes = probe.record(Tube, "filter/tube")
            assert probe.until(lambda: len(tubes) > 50)
        finally:
            certifier.send_signal(signal.SIGCONT)
