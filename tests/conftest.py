import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of real files beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared is absent")
    return folder


@pytest.fixture(scope="session")
def snakemake():
    """Run the checkout's workflow in a folder; the result's `stdout` holds both streams."""

    def run(folder, *arguments, check=True, env=None):
        command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
        done = subprocess.run(
            [str(word) for word in [*command, *arguments]],
            cwd=folder,
            env=os.environ | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert not check or done.returncode == 0, done.stdout[-4000:]
        return done

    return run
