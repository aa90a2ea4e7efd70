# What every rule with a script gets, so that it need say only what is its own. Include this last.
#
# - A log, named after the rule, and the conda environment.
# - A checksum of its code, from its script's imports and from any parameter named `module`.
# - A place to run. On a cluster, a rule is submitted if it compiles or uses the kernels, or states
#   its resources. The others take seconds, and stay on the login node.

import re

import snakemake.jobs
from snakemake.resources import Resources

from liuwang.workflow.fingerprint import fingerprint

# Each job is given one core, so its libraries get one thread.
for variable in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"

# glibc keeps the memory that a job frees, and need not fault it in again for the next fit.
for variable in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"):
    os.environ.setdefault(variable, str(2**28))

SCRIPTED = {
    step: Path(str(step.basedir), step.script).resolve() for step in workflow.rules if step.script
}


def checksum_of(step):
    chosen = step.params.get("module")
    return lambda wildcards: fingerprint(SCRIPTED[step], *([chosen(wildcards)] if chosen else []))


def checksum_of_all_code():
    experiments = (plan.module(f"experiment{number}") for number in range(1, 5))
    return fingerprint(*SCRIPTED.values(), *experiments, *(e.module for e in EXHIBITS.values()))


def log_of(step):
    folder = f"logs/{STUDY}" if STUDY in Path(step.output[0]).parts[1:] else "logs"
    wildcards = dict.fromkeys(re.findall(r"\{(\w+)", step.output[0]))
    return f"{Path(folder, step.name, *(f'{{{name}}}' for name in wildcards))}.log"


for step in SCRIPTED:
    step.log_modifier = step.output_modifier
    step.set_log(log_of(step))
    if KERNELS not in step.output:  # Numba sees edits for itself, and this must rerun nothing
        step.set_params(code=checksum_of(step))
    step.conda_env = str(settings.workflow_root() / "environment.yml")
    if KERNELS in (*step.input, *step.output) and not step.ruleinfo.resources:
        given = workflow.resource_settings._parsed_overwrite_resources.get(step.name, {})
        step.resources.update(Resources.from_mapping({"mem_mb": 2000, "runtime": 30}))
        step.resources.update(given)  # by --set-resources
    elif not step.ruleinfo.resources:
        workflow.localrules(step.name)

# Snakemake also goes by a script's date, which a comment or a checkout would move.
snakemake.jobs.get_script_mtime = lambda path: 0
