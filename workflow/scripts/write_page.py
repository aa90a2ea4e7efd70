from liuwang.page.render import render
from liuwang.workflow.jobs import load_results, logged, save_text

with logged(snakemake.log[0]):
    paths, params = dict(snakemake.input.items()), snakemake.params
    files = dict(zip(params.numbers, paths.pop("exhibits"), strict=True))
    tables = {name: load_results(path) for name, path in paths.items()}
    save_text(render(params.study, files, **tables), snakemake.output[0])
