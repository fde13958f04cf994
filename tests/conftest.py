import json
import signal

import pytest
from hypothesis import HealthCheck, settings

from heatweave.cli import main

# A shell's background job ignores Ctrl-C, and would pass that on to the processes under test.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=["compact", "pinch-location", "intervals"])
def formulation(request):
    return request.param


@pytest.fixture
def heatweave(tmp_path, monkeypatch, capfd):
    """Runs the command line in an empty folder, and gives exit code, output and error output."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([str(word) for word in words])
        out, err = capfd.readouterr()
        return code, json.loads(out) if "--json" in words else out, err

    return run


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("HEATWEAVE_CACHE", str(tmp_path_factory.mktemp("cache")))
