#!/usr/bin/env bash
# Runs the manual's Slurm line on a one-node cluster of its own, kills and requeues a shard while it measures, and
# checks that the merged results are whole. It needs root, and Debian's slurmctld, slurmd, slurm-client, munge and
# iproute2. The cluster lives in a scratch folder and a network namespace that has only a loopback, and ends with
# the script.
#
#     benches/slurm.sh [BINARY]
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
binary=$(realpath "${1:-$root/target/release/kafkavm}")
if [[ -z ${KAFKAVM_SLURM_ISOLATED:-} ]]; then
    KAFKAVM_SLURM_ISOLATED=1 exec unshare --net "$0" "$binary"
fi
ip link set lo up
# Slurm resolves no name on a machine whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

scratch=$(mktemp -d)
export SLURM_CONF=$scratch/slurm.conf
daemons=()
finish() {
    timeout 10 scancel --user=root 2>/dev/null || true
    ((${#daemons[@]} == 0)) || kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$scratch"
}
trap finish EXIT

fail() {
    echo "slurm.sh: $*" >&2
    tail -n 20 "$scratch"/*.log >&2
    exit 1
}

# await SECONDS COMMAND..
await() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@"; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*"
        sleep 0.02
    done
}

is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }
has_state() { [[ $(squeue --noheader --jobs="$1" --format=%T) == "$2" ]]; }
is_drained() { [[ -z $(squeue --noheader) ]]; }
has_rows() { [[ -f $1 && $(wc -l <"$1") -gt $2 ]]; }

start_cluster() {
    chmod 755 "$scratch"
    mkdir "$scratch"/{state,spool,bin,work}
    mungekey --create --keyfile="$scratch/munge.key"
    munged --foreground --force --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
        --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" 2>"$scratch/munged.log" &
    daemons+=($!)
    cat >"$SLURM_CONF" <<END
ClusterName=kafkavm
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket,cred_expire=10
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=1
PartitionName=all Nodes=node Default=YES State=UP
END
    await 10 test -S "$scratch/munge.socket"
    slurmctld -D >"$scratch/slurmctld.log" 2>&1 &
    daemons+=($!)
    slurmd -D -N node >"$scratch/slurmd.log" 2>&1 &
    daemons+=($!)
    await 30 is_idle
}

start_cluster
ln -s "$binary" "$scratch/bin/kafkavm"
PATH=$scratch/bin:$PATH
cd "$scratch/work"
manual=$root/docs/measuring.md
# shellcheck disable=SC2016 # The backquotes are Markdown's.
sed -n '/^```kf boxes.kf$/,/^```$/{/^```/!p}' "$manual" >boxes.kf
job=$(sh -c "$(grep '^sbatch ' "$manual")" | awk '{ print $NF }')

await 60 has_rows shards/2/runs.csv 3
scontrol requeue "${job}_2"
await 60 has_state "${job}_2" PENDING
cp shards/2/runs.csv before.csv
await 240 is_drained

grep -q '^resuming' "slurm-${job}_2.out" || fail "the requeued shard did not resume: $(cat "slurm-${job}_2.out")"
cmp --bytes="$(wc -c <before.csv)" before.csv shards/2/runs.csv || fail "the requeued shard lost rows"
[[ -z $(cut -d, -f1-4,7 shards/2/runs.csv | sort | uniq -d) ]] || fail "the requeued shard has a run twice"
! grep -H '^error' slurm-*.out | grep -v "_2.out:error\[interrupt\]" || fail "a shard failed"
kafkavm report shards | tee report.txt
! grep -E 'incomplete|crash|cut short' report.txt || fail "the merged results are not whole"
grep -qE 'behavioral +16/16' report.txt || fail "the merged results lack configurations"
echo "Shard 2 was killed after $(($(wc -l <before.csv) - 1)) of $(($(wc -l <shards/2/runs.csv) - 1)) runs, and resumed."
