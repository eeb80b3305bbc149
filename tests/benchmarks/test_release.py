"""Benchmark code runs under the release's package, and not under this tree's."""

from pathlib import Path

import pytest

import tuner
from benchmarks.release import RELEASE, Release, ReleaseError


def folder_of_package():
    return Path(tuner.__file__).parents[1].name


def test_a_call_runs_under_the_release_and_a_failure_does_not_end_it():
    with Release() as release:
        if release.absent:
            pytest.skip(release.absent)
        with pytest.raises(ReleaseError, match="ZeroDivisionError"):
            release.call(divmod, 1, 0)
        assert release.call(folder_of_package) == f"release-{RELEASE}" != folder_of_package()


def test_a_commit_that_git_lacks_is_reported():
    with Release("0" * 40) as release:
        assert "does not have the commit" in release.absent
