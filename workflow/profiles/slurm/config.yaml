# snakemake --profile workflow/profiles/slurm
# Each rule declares its own memory and runtime. Downloads and exhibits run on the login node.
executor: slurm
jobs: 50
cores: 2  # for a group of small jobs; every other job takes one
local-cores: 2
latency-wait: 60
rerun-incomplete: true
# Works with or without SLURM's accounting; the default, sacct, hangs without it.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10

# If your site has no defaults for them:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

# A submission costs seconds, so jobs that take seconds share one.
groups:
  - read_call_reports=prepare
  - read_deposits=prepare
  - read_house_prices=prepare
  - read_national_house_prices=prepare
  - read_crosswalk=prepare
  - read_unemployment=prepare
  - read_national_unemployment=prepare
  - build_banks=prepare
  - build_prices=prepare
  - build_unemployment=prepare
  - estimate_samples=estimate
  - estimate_levels=estimate
  - estimate_baseline=estimate
  - regress_heterogeneity=estimate
  - vary_cutoff=extend
  - vary_market=extend
  - forecast_banks=extend
  - forecast_scenario=extend
group-components:
  - prepare=10
  - estimate=10
  - extend=10
