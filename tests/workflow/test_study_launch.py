"""The ways to start a study: make, and the cluster profile."""

import shutil
import subprocess

import pytest
import yaml
from snakemake.cli import get_argument_parser

from liuwang.workflow.config import workflow_root

ROOT = workflow_root()


@pytest.fixture
def make(tmp_path):
    """The commands that make would run in a fresh checkout."""
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)

    def plan(*words):
        command = ["make", "--dry-run", "--no-print-directory", *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        return done.stdout.replace("\\\n", " ")

    return plan


@pytest.mark.parametrize("study", ["crisis", "post-crisis", "paper"])
@pytest.mark.parametrize(
    ("given", "own"), [("application", []), ("--configfile a.yaml", ["a.yaml"])]
)
def test_a_study_s_config_file_holds_whatever_else_is_given(make, study, given, own):
    _, *words = make(study, f"ARGS={given}").splitlines()[-1].split()
    options = get_argument_parser().parse_args(words)
    assert list(map(str, options.configfile)) == [f"config/{study}.yaml", *own]


def test_an_unpinned_install_is_never_replaced_by_the_pins(make, tmp_path):
    assert "requirements.txt" in make("crisis")
    assert "touch .venv/unpinned" in make("install-unpinned")
    (tmp_path / ".venv").mkdir()
    (tmp_path / ".venv/unpinned").touch()
    assert "requirements.txt" not in make("crisis")
    assert "--prefer-binary" in make("crisis")


def test_squeue_is_trusted_only_if_it_remembers_a_job_from_one_check_to_the_next():
    profile = yaml.safe_load((ROOT / "workflow/profiles/slurm/config.yaml").read_text())
    # The executor keeps to squeue from this MinJobAge up, and sleeps for up to 180 s.
    assert 3 * profile["slurm-init-seconds-before-status-checks"] > 180
