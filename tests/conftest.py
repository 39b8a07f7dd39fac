import pytest
from hypothesis import settings

from aerosteer.cli import main
from aerosteer.scenario import load_scenario

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def mars():
    return load_scenario("mars-aerocapture")


@pytest.fixture(scope="session")
def convex_table(mars):
    return mars.design(refine=False).table


@pytest.fixture(scope="session")
def refined(mars):
    return mars.design()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its exit status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run
