import pytest

from footprint_aligner.core.sample.town import simulate_town, write_town


@pytest.fixture(scope="session")
def town():
    return simulate_town(seed=3, plots=2)


@pytest.fixture(scope="session")
def town_files(town, tmp_path_factory):
    return write_town(town, tmp_path_factory.mktemp("town"))
