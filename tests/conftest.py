"""Seeded property tests, no skips in CI, and which tests share a process."""

import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Under `--dist loadgroup`, a file is a group unless it names one."""
    if config.getoption("loadgroup", False):
        for item in items:
            if not item.get_closest_marker("xdist_group"):
                item.add_marker(pytest.mark.xdist_group(item.path.stem))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


def _forbid_skip(report):
    # The reference data is not part of the project, so its absence is no fault of a checkout.
    reason = str(report.longrepr)
    if report.skipped and os.environ.get("CI") and "reference file" not in reason:
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {reason}"
    return report
