#!/bin/sh
# Stores unfinished runs of several kinds beside FOLDER/problem.toml, for the tests to resume.
# Make a new folder for each new format version. A run that is stored already is left as it is,
# since those of a released version must never change. The run `slurm` needs Slurm: see
# `scripts/slurm-cluster.sh install`.
# Usage: store-runs.sh PROSRS FOLDER RUN...
set -eu
prosrs=$(realpath "$1")
folder=$(realpath "$2")
shift 2
cluster=$(realpath "$(dirname "$0")/../../scripts/slurm-cluster.sh")
scratch=$(realpath "$(mktemp -d)")
trap '[ ! -d "$scratch/cluster" ] || "$cluster" stop "$scratch/cluster"; rm -rf "$scratch"' EXIT
cp "$folder"/*.toml "$folder"/*.csv "$scratch"
cd "$scratch"

# The evaluation with the given id kills prosrs.
killed_at() {
    id=$1
    shift
    KILL_AT=$id "$prosrs" --quiet "$@" || [ $? = 137 ]
}

adaptive() { killed_at 47 run --config problem.toml --out adaptive --strategy adaptive; }
paper() { killed_at 47 run --config problem.toml --out paper --strategy paper; }

async() {
    killed_at 30 run --config problem.toml --out async --schedule async --max-concurrent 3 --max-time 2h
}

# It dies with some of the sheet's points still to try.
warm() { killed_at 6 run --config problem.toml --out warm --warm-start earlier.csv --n-par 2; }

confirming() {
    "$prosrs" --quiet run --config problem.toml --out confirming --max-iterations 5 >/dev/null
    killed_at 23 confirm confirming --top 2 --repeats 3
}

# It dies with some of the closing race under way, and some still to hand out.
racing() { killed_at 58 run --config problem.toml --out racing --n-par 2; }

curves() { killed_at 23 run --config curves.toml --out curves; }
limits() { killed_at 19 run --config limits.toml --out limits; }
front() { killed_at 19 run --config front.toml --out front; }
baseline() { killed_at 11 run --config baseline.toml --out baseline; }

# It begins with a wider `x` and no `z`, so the change leaves some rows outside.
changed() {
    mv changed.toml after
    sed -e '/^z = /d' -e 's/max = 0.6/max = 1/' after >changed.toml
    "$prosrs" --quiet run --config changed.toml --out changed --max-evaluations 12 >/dev/null
    mv after changed.toml
    killed_at 19 resume changed --max-evaluations 24
}

discarded() {
    killed_at 19 run --config problem.toml --out discarded --max-evaluations 24
    "$prosrs" --quiet discard discarded 3 12 >/dev/null
}

# Of twelve points, 7, 10 and 12 await a result.
asked() {
    "$prosrs" --quiet ask --config asked.toml --out asked -n 8 >/dev/null
    for id in 1 2 3 4 5 6 8; do "$prosrs" --quiet tell asked --id $id --objective 0.$id; done
    "$prosrs" --quiet ask --config asked.toml --out asked -n 4 >/dev/null
    "$prosrs" --quiet tell asked --id 11 --objective 0.05
    "$prosrs" --quiet tell asked --id 9 --failed
}

# prosrs dies with four jobs out. Two of them then end, and two are still running.
slurm() {
    "$cluster" start "$scratch/cluster" 19817
    export SLURM_CONF="$scratch/cluster/slurm.conf"
    HOLD=1 "$prosrs" --quiet run --config slurm.toml --out slurm &
    until [ "$(find slurm -name owner 2>/dev/null | wc -l)" = 4 ]; do sleep 0.5; done
    kill -s KILL $!
    touch go1 go2
    until [ "$(find slurm -name outcome | wc -l)" = 2 ]; do sleep 0.5; done
}

for run in "$@"; do
    [ ! -e "$folder/$run" ] || continue
    $run
    cp -R "$run" "$folder"
    rm -f "$folder/$run"/*.lock "$folder/$run/heartbeat.json"
    [ "$run" = slurm ] || rm -rf "$folder/$run/evaluations"
    # Slurm keeps its own copy of a job's script.
    find "$folder/$run" -name job.sh -delete
    find "$folder/$run" -type f -exec sed -i "s|$scratch|/project|g" {} +
done
