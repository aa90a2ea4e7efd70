#!/usr/bin/env bash
# Runs the quick config locally and on a private one-node SLURM, and compares every result.
# Then it runs the paper study there, downloading the demo's files from a stand-in for the agencies.
#
#   sudo apt-get install slurm-wlm munge iproute2
#   make install && sudo tests/slurm.sh
#
# The cluster lives in its own network, mount and process namespaces: it sees only loopback, its
# config hides any /etc/slurm without changing it, and it ends with this script.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
    exec unshare --net --mount --pid --fork --mount-proc --kill-child "$0" --inside
fi

root=$(cd "$(dirname "$0")/.." && pwd)
export PATH="$root/.venv/bin:$PATH"
scratch=$(mktemp -d)
chmod 755 "$scratch"
mkdir "$scratch"/{etc,state,spool,local,cluster,paper}
echo "Working in $scratch"

ip link set lo up
ip addr add 127.0.0.2/8 dev lo # without a second address, SLURM cannot resolve 127.0.0.1
mount --bind "$scratch/etc" /etc/slurm # the executor drops SLURM_CONF, so it must be here

node=$(hostname --short)
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=local
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
AccountingStorageType=accounting_storage/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=43200
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000 State=UNKNOWN
PartitionName=main Nodes=$node Default=YES MaxTime=INFINITE State=UP
CONF

wait_for() {
    for _ in $(seq 60); do
        eval "$1" 2>/dev/null && return
        sleep 1
    done
    echo "Gave up waiting for: $1. See the logs in $scratch." >&2
    exit 1
}

mungekey --create --keyfile "$scratch/munge.key"
munged --foreground --force --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
    --pid-file "$scratch/munged.pid" --seed-file "$scratch/munge.seed" &>"$scratch/munged.log" &
wait_for "test -S $scratch/munge.socket"
slurmctld -D &>"$scratch/slurmctld.log" &
slurmd -D &>"$scratch/slurmd.log" &
wait_for "sinfo --noheader --format %T | grep --quiet idle"

run() {
    (cd "$scratch/$1" && snakemake --snakefile "$root/Snakefile" "${@:2}" &>../"$1".log) ||
        { tail -n 40 "$scratch/$1.log" && exit 1; }
}
quick=$root/config/quick.yaml
# This cluster's long MinJobAge makes a short first wait safe.
slurm=(--profile "$root/workflow/profiles/slurm" --slurm-init-seconds-before-status-checks 10)
run cluster --configfile "$quick" "${slurm[@]}"
run local --configfile "$quick" --cores 2

submitted=$(squeue --noheader --states COMPLETED | wc -l)
test "$submitted" -gt 0
for folder in results tables figures; do
    diff --recursive --brief "$scratch/local/$folder" "$scratch/cluster/$folder"
done
files=$(find "$scratch"/cluster/{results,tables,figures} -type f | wc -l)
echo "$submitted SLURM jobs gave $files files identical to the local run's."

PYTHONPATH=$root python -m tests.loopback "$scratch/local/data/derived/demo/raw" >"$scratch/mirror" &
wait_for "grep --quiet ^export $scratch/mirror"
source "$scratch/mirror"
run paper application --configfile "$quick" "$root/config/paper.yaml" "${slurm[@]}" \
    --config mark_synthetic=true 'banks={mapping: spliced}'
cmp "$scratch/paper/results/paper/application.csv" "$scratch/local/results/demo/application.csv"
echo "From an empty raw_dir, the cluster downloaded the files and gave the same estimates."
rm -r "$scratch"
