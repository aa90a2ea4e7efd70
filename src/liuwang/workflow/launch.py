"""What has to be settled while the Snakefile is read, before Snakemake plans any job."""

import base64
import json
import os
import shlex
import sys
from collections import defaultdict
from pathlib import Path

from liuwang import Config

VARIABLE = "TAILBINARY_LAUNCH"

# A cluster's job reads the Snakefile and the config files anew, perhaps hours after the launch. It
# finds the launch's configs in its environment: one for each time that a workflow imports ours.
_handed_down = json.loads(base64.b64decode(os.environ.get(VARIABLE, "")) or "{}")
_settled: defaultdict[int, list[Config]] = defaultdict(list)


def inherited_config(workflow: object) -> Config | None:
    """The config of the run that submitted this process, if one did."""
    configs, position = _handed_down.get(str(Path.cwd()), []), len(_settled[id(workflow)])
    return configs[position] if position < len(configs) else None


def hand_down(config: Config, workflow: object) -> None:
    """Put the config where the jobs that this process submits will find it."""
    _settled[id(workflow)].append(config)
    text = json.dumps({str(Path.cwd()): _settled[id(workflow)]})
    os.environ[VARIABLE] = base64.b64encode(text.encode()).decode()  # so that no shell alters it


def name_python_plainly() -> None:
    """Let a shell find this Python by its bare name, if its path has a space or the like.

    Snakemake and its executors start jobs with `sys.executable`, and do not quote it.
    """
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", os.defpath)])


def notice_lost_records(tracked: Path) -> None:
    """Date `tracked` now if .snakemake/ is new, so that whatever was built before it is rebuilt.

    That folder holds the settings and code of each result. Without it, Snakemake goes by dates
    alone, and takes any old result for current.
    """
    witness = Path(".snakemake/tailbinary")
    if witness.exists():
        return
    if tracked.exists():
        print(
            "warning: .snakemake/ is gone, and with it the record of the settings behind each "
            "result, so all are rebuilt. If you know them to be current, run once with --touch.",
            file=sys.stderr,
        )
    if any(Path(folder).exists() for folder in ("data/derived", "results", "tables", "figures")):
        _touch(tracked)
    _touch(witness)


def _touch(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
