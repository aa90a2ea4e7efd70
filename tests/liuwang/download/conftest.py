import pytest

from liuwang.workflow import config as settings
from tests.loopback import Agencies, published_demo


@pytest.fixture(autouse=True)
def working_folder(tmp_path_factory, monkeypatch):
    """Where the ledger of downloads is kept."""
    monkeypatch.chdir(tmp_path_factory.mktemp("work"))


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
    config["download"] |= {"first_wait": 0, "attempts": 3, "timeout": 20}
    config["download"]["fall_back_on_pinned"] = False
    config["banks"]["mapping"] = "spliced"
    return config
