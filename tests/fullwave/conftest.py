import pytest

import tuner


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TUNER_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def table7():
    return tuner.load(tuner.example("hairpin3"))
