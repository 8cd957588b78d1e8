#!/bin/sh
# A real Slurm cluster of four nodes on this machine, for tests. It listens on loopback only, and
# keeps its configuration, state and logs in one folder.
set -eu

usage() {
    cat >&2 <<'END'
Usage: slurm-cluster.sh install
       slurm-cluster.sh start DIR [PORT [SETTING...]]
       slurm-cluster.sh stop | stop-controller | start-controller DIR

The controller listens on PORT (default 16817) and the nodes on the next four. Each SETTING is a
line for slurm.conf. To use the cluster: export SLURM_CONF=DIR/slurm.conf
END
    exit 2
}

fail() {
    echo "slurm-cluster.sh: $1" >&2
    exit 1
}

install() {
    bash "$(dirname "$0")/../.ci/apt.sh" slurmctld slurmd slurm-client munge procps
}

configure() {
    port=$1
    shift
    # Jobs in `urgent` pre-empt the others: those in `main` are requeued, those in `spot` cancelled.
    cat <<END
ClusterName=prosrs
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$dir/run/munge.socket,cred_expire=10
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool/%n
SlurmctldPidFile=$dir/run/controller.pid
SlurmdPidFile=$dir/run/%n.pid
SlurmctldLogFile=$dir/log/controller.log
SlurmdLogFile=$dir/log/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=50
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
ReturnToService=2
MailProg=/bin/true
MinJobAge=5
KillWait=2
NodeName=n[1-4] NodeHostname=localhost NodeAddr=127.0.0.1 Port=[$((port + 1))-$((port + 4))] CPUs=16 RealMemory=1000
PartitionName=main Nodes=ALL Default=YES
PartitionName=spot Nodes=ALL PreemptMode=CANCEL
PartitionName=urgent Nodes=ALL PriorityTier=2 PreemptMode=OFF
END
    printf '%s\n' "$@"
}

# Repeats a command until it succeeds, for at most a minute.
await() {
    deadline=$(($(date +%s) + 60))
    until "$@" 2>/dev/null; do
        [ "$(date +%s)" -lt "$deadline" ] || return 1
        sleep 0.1
    done
}

nodes_are_idle() { [ "$(sinfo --noheader --partition=main --format='%D %t')" = "4 idle" ]; }
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
controller_answers() { scontrol ping | grep -q UP; }

# A process id may have been reused, so it counts only while it still names that program.
is_running() { [ -f "$dir/run/$1.pid" ] && ps -o stat=,comm= -p "$(cat "$dir/run/$1.pid")" | grep -q "^[^Z].* $2\$"; }
has_ended() { ! is_running "$@"; }

end() {
    if is_running "$@"; then
        kill "$(cat "$dir/run/$1.pid")"
    fi
}

start_controller() {
    slurmctld
    await controller_answers || fail "the controller did not start: see $dir/log"
}

stop_controller() {
    end controller slurmctld
    await has_ended controller slurmctld || fail "the controller did not stop"
}

start() {
    has_ended munge munged || fail "a cluster is already running in $dir"
    mkdir -p "$dir/run" "$dir/log" "$dir/state" "$dir/spool"
    [ $# -gt 0 ] || set -- 16817
    configure "$@" >"$SLURM_CONF"
    mungekey --create --force --keyfile="$dir/munge.key"
    # Without --force, munged refuses a private scratch folder, since other users cannot reach it.
    munged --force --origin=127.0.0.1 --key-file="$dir/munge.key" --socket="$dir/run/munge.socket" \
        --pid-file="$dir/run/munge.pid" --seed-file="$dir/run/munge.seed" --log-file="$dir/log/munge.log" 2>"$dir/log/munge.start" ||
        fail "munged did not start: see $dir/log"
    start_controller
    for node in n1 n2 n3 n4; do slurmd -N $node; done
    await nodes_are_idle || fail "the nodes did not come up: see $dir/log"
}

stop() {
    if is_running controller slurmctld; then
        # A test may have suspended it.
        kill -s CONT "$(cat "$dir/run/controller.pid")"
        scancel --me || true
        await queue_is_empty || echo "slurm-cluster.sh: some jobs did not end" >&2
    fi
    for node in n1 n2 n3 n4; do end $node slurmd; done
    stop_controller
    for node in n1 n2 n3 n4; do await has_ended $node slurmd; done
    end munge munged
    await has_ended munge munged
}

PATH=$PATH:/usr/sbin
action=${1-}
case $action in
install) install ;;
start | stop | start-controller | stop-controller)
    [ $# -ge 2 ] || usage
    dir=$(realpath -m "$2")
    export SLURM_CONF="$dir/slurm.conf"
    shift 2
    "$(echo "$action" | tr - _)" "$@"
    ;;
*) usage ;;
esac
