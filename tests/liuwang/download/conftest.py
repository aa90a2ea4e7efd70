import pytest

from liuwang import config as settings
from tests.loopback import Agencies, published_demo


@pytest.fixture
def published(tmp_path_factory):
    return published_demo(tmp_path_factory.getbasetemp())


@pytest.fixture
def agencies(published, monkeypatch):
    """The loopback server, with the mirror and the credentials set."""
    with Agencies(published) as server:
        for variable, value in server.environment.items():
            monkeypatch.setenv(variable, value)
        yield server


@pytest.fixture
def config():
    config = settings.load(settings.workflow_root() / "config" / "paper.yaml")
    config["download"] |= {"first_wait": 0, "attempts": 3}
    return config
