# snakemake --profile workflow/profiles/slurm
# Each rule declares its own memory and runtime. Downloads, exhibits and other jobs of a few
# seconds run on the login node. Add no job groups: Snakemake 9.27 fails on them after a download.
executor: slurm
jobs: 50
local-cores: 2
latency-wait: 60
rerun-incomplete: true
# Works with or without SLURM's accounting; the default, sacct, hangs without it.
slurm-status-command: squeue
# squeue forgets a finished job after the site's MinJobAge, and checks come up to 180 s apart. The
# executor turns to sacct if MinJobAge is under three times this wait, so keep it above 60.
slurm-init-seconds-before-status-checks: 70
# The executor forgets its jobs, and waits for ever, once this many requests in a row have failed.
# So through an outage it asks once a second until it has an answer.
slurm-status-attempts: 1000000
max-status-checks-per-second: 1

# If your site has no defaults for them:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
