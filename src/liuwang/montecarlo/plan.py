"""Which jobs an experiment needs, and what each depends on."""

from liuwang.config import Config

_DIVISION = ("repetitions", "chunk_size")


def chunks(section: Config) -> list[str]:
    """Ranges of repetitions, such as "1-125"."""
    total, size = section["repetitions"], section["chunk_size"]
    return [f"{start + 1}-{min(start + size, total)}" for start in range(0, total, size)]


def settings(config: Config, experiment: str) -> Config:
    """What a repetition depends on. Experiment 4 runs on Experiment 2's panels."""
    section = config["experiment2" if experiment == "experiment4" else experiment]
    return {key: value for key, value in section.items() if key not in _DIVISION}


def modules(experiment: str) -> list[str]:
    own = {
        "experiment1": ["tailbinary.core"],
        "experiment2": ["tailbinary.core"],
        "experiment3": ["tailbinary", "liuwang.montecarlo.coverage_designs"],
        "experiment4": ["tailbinary.core", "liuwang.montecarlo.experiment2"],
    }
    return [*own[experiment], f"liuwang.montecarlo.{experiment}", "liuwang.montecarlo.draws"]


def featured(section: Config) -> tuple[float, float]:
    """The design of the figures: the paper's (1, 1), or the nearest that is simulated."""
    x, eps = (min(section[key], key=lambda a: abs(a - 1)) for key in ("alpha_x", "alpha_eps"))
    return x, eps
