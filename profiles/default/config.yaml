# Snakemake reads this on every run. Its trigger `code` is left out, since that goes by a script's
# date, which a comment or a checkout moves. Each rule's parameter `code` does the same job better.
rerun-triggers: [mtime, params, input, software-env]
