import json
import shutil

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from support import CONFIGS

from bidadj.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=16,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in a new folder that holds the example scenarios, and check its exit status."""
    shutil.copytree(CONFIGS, tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def invoke(*arguments, status=0):
        done = CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)
        assert done.exit_code == status, done.output
        if "--json" in arguments and done.stdout:
            done.json = json.loads(done.stdout, parse_constant=pytest.fail)
        return done

    return invoke
