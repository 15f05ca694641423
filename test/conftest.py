"""Keeps DDS on this host, in a domain that each test process has to itself."""

import os
import tempfile

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("support")


def pytest_configure(config):
    from ptcbf_ros.simulation.fleet import LOCAL_ONLY, reserve_domain

    domain, reservation = reserve_domain()
    logs = tempfile.TemporaryDirectory(prefix="ptcbf-test-")
    config.add_cleanup(reservation.close)
    config.add_cleanup(logs.cleanup)
    os.environ.update(LOCAL_ONLY, ROS_DOMAIN_ID=str(domain), ROS_LOG_DIR=logs.name)


@pytest.fixture
def probe():
    from support.probe import probing

    with probing() as running:
        yield running
