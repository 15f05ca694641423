"""Keeps DDS on this host, in a domain that each test process has to itself."""

import os
import tempfile
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("support")


def pytest_configure(config):
    from ptcbf_ros.simulation.fleet import LOCAL_ONLY, reserve_domain

    package = Path(__file__).parents[1] / "ptcbf_ros"
    for module in package.glob(f"**/*{EXTENSION_SUFFIXES[0]}"):
        types = module.with_name(module.name.partition(".")[0] + ".pxd")
        sources = (types, types.with_suffix(".py")) if types.exists() else ()
        if any(source.stat().st_mtime > module.stat().st_mtime + 1 for source in sources):
            pytest.exit(f"{module.name} is older than its source; run 'make setup'")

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
