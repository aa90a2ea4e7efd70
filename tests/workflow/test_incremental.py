"""Settings change at random, and an incremental run must end as a clean one does.

The rules are the real ones. For speed, each job only writes a digest of its parameters and inputs,
which is all that a script is given. TAILBINARY_REAL_JOBS=1 runs the scripts, and takes far longer.
"""

import os
import random
import re
import shutil

import pytest
import yaml

from liuwang.workflow.config import workflow_root

pytestmark = pytest.mark.workflow

ROOT = workflow_root()
SEED = int(os.environ.get("TAILBINARY_SEED", 0))
DIGEST = 'shell: "echo {params:q} {wildcards} | cat - {input:q} | cksum | tee {output:q} >{log}"'

# The first value of each is the one to start from.
CHOICES = {
    "mark_synthetic": [False, True],
    "banks.loans": [["RRE", "CRE"], ["CRE", "RRE"], ["RRE"]],
    "banks.charge_offs": ["gross", "net"],
    "banks.restarted_quarters": ["keep", "drop"],
    "banks.max_assets": [1_000_000, 500_000],
    "counties.rule": ["largest_deposits", "deposit_weighted"],
    "counties.survey": ["nearest", "earlier"],
    "counties.head_office_fallback": [False, True],
    "application.level_c": [0.1, 0.2],
    "application.levels_c": [[0, 0.2], [0.1]],
    "application.cutoff_quantile": [0.9, 0.85],
    "application.bias_correction": ["analytical", "none"],
    "application.z_average": ["window", "own_quarters"],
    "backtest.n_quarters": [40, 36],
    "backtest.levels_c": [[0], [0, 0.2]],
    "outlook.horizons": [[1, 4], [2]],
    "outlook.level_c": [0.5, 0.2],
    "robustness.cutoff_quantiles": [[0.85, 0.9], [0.8, 0.9]],
    "audit.seed": [4, 6],
    "audit.placebo_draws": [6, 4],
    "scenario.house_price_fall": [0.2, 0.1],
    "demo.seed": [1, 2],
    "demo.theta_log_x": [1, 0.5],
    "demo.theta_z_log_x": [0.5, 1],
    "experiment1.seed": [1, 2],
    "experiment1.chunk_size": [12, 6],
    "experiment2.seed": [2, 1],
    "experiment2.repetitions": [6, 3],
}
# Settings of one rule that can take each other's values.
SWAPS = [
    ("application.level_c", "scenario.house_price_fall"),
    ("audit.seed", "audit.placebo_draws"),
]


@pytest.fixture
def snakefile(tmp_path):
    if os.environ.get("TAILBINARY_REAL_JOBS"):
        return ROOT / "Snakefile"
    for name in ("profiles", "workflow"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for file in tmp_path.glob("workflow/rules/*.smk"):
        file.write_text(re.sub(r'script:\s+".*"', DIGEST, file.read_text()))
    shutil.copy(ROOT / "environment.yml", tmp_path)
    return shutil.copy(ROOT / "Snakefile", tmp_path)


def results(folder):
    files = (
        file for name in ("results", "tables", "figures") for file in folder.glob(f"{name}/**/*")
    )
    return {str(file.relative_to(folder)): file.read_bytes() for file in files if file.is_file()}


def test_an_incremental_run_ends_with_the_results_of_a_clean_one(snakemake, snakefile, tmp_path):
    rng, values = random.Random(SEED), {key: choices[0] for key, choices in CHOICES.items()}

    def run(name, *targets):
        overlay = {}
        for key, value in values.items():
            *section, last = key.split(".")
            (overlay.setdefault(section[0], {}) if section else overlay)[last] = value
        (tmp_path / "overlay.yaml").write_text(yaml.safe_dump(overlay))
        (folder := tmp_path / name).mkdir(exist_ok=True)
        options = ["--cores", 2, "--scheduler", "greedy", "--configfile"]
        files = [ROOT / "config/quick.yaml", tmp_path / "overlay.yaml"]
        snakemake(folder, *targets, *options, *files, snakefile=snakefile)
        return results(folder)

    def change(*keys):
        for key in keys:
            values[key] = rng.choice([other for other in CHOICES[key] if other != values[key]])

    def check(step):
        found, expected = run("kept"), run(step)
        assert [name for name in expected if found.get(name) != expected[name]] == [], values
        return expected

    first = run("kept")
    one, other = rng.choice(SWAPS)
    values[one], values[other] = values[other], values[one]
    second = check("swapped")

    change(rng.choice(list(CHOICES)))
    run("kept", rng.choice(["application", "audit", "scenario"]))
    change(*rng.sample(list(CHOICES), 2))
    assert first != second != check("changed singly, then in a pair")


def test_no_script_looks_at_the_config_behind_its_rule_s_back():
    for file in [*ROOT.glob("workflow/scripts/*.py"), *ROOT.glob("src/liuwang/**/*.py")]:
        assert "snakemake.config" not in file.read_text(), file
