from liuwang.page.render import render
from liuwang.workflow.jobs import load_results, logged, save_text

with logged(snakemake.log[0]):
    paths, settings = dict(snakemake.input.items()), snakemake.params.settings
    files = dict(zip(settings["numbers"], paths.pop("exhibits"), strict=True))
    tables = {name: load_results(path) for name, path in paths.items()}
    save_text(render(settings["study"], files, **tables), snakemake.output[0])
