from liuwang.trials.run import count
from liuwang.workflow.jobs import load_results, logged, save_results

with logged(snakemake.log[0]):
    trials = count([load_results(path) for path in snakemake.input])
    save_results({"trials": trials}, snakemake.output, synthetic=True)
