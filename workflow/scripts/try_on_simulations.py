from liuwang.trials.repetitions import Repetitions
from liuwang.trials.run import on_simulations
from liuwang.workflow.jobs import load_results, logged, save_results

with logged(snakemake.log[0]):
    settings = snakemake.params.settings
    rows = {name: load_results(path) for name, path in snakemake.input.items()}
    repetitions = Repetitions(**rows, settings=settings["experiments"])
    tables = on_simulations(repetitions, snakemake.wildcards.world, settings["trials"])
    save_results(tables, snakemake.output, synthetic=True)
