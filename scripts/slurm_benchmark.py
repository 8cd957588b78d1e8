"""Measures prosrs on a real Slurm cluster, which it starts on loopback and stops again.

`survival` kills prosrs and restarts the controller during a run, and counts what was lost or run
twice. `overhead` times jobs that do nothing. First run `scripts/slurm-cluster.sh install`.
"""

import argparse
import csv
import os
import random
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

CLUSTER_SCRIPT = Path(__file__).resolve().with_name("slurm-cluster.sh")
EVALUATIONS, IN_FLIGHT, KILLS, OUTAGE_SECONDS = 500, 64, 10, 20
PATIENCE_SECONDS = 900
PROBLEM = """
[parameters]
x = {{ min = 0, max = 1 }}
y = {{ min = 0, max = 1 }}

[evaluator]
command = "echo {{id}} >> started; {work}; echo {{x}}"

[run]
schedule = "async"
n_par = {in_flight}
max_evaluations = {evaluations}

[slurm]
"""


class Trial:
    """One run of prosrs, whose calls of `squeue` are counted."""

    def __init__(self, folder: Path, prosrs: Path, problem: str) -> None:
        self.folder, self.prosrs = folder, prosrs
        (folder / "bin").mkdir(parents=True)
        (folder / "problem.toml").write_text(problem)
        counter = folder / "bin" / "squeue"
        counter.write_text(f'#!/bin/sh\necho >> polls\nexec {shutil.which("squeue")} "$@"\n')
        counter.chmod(0o755)

    def start(self) -> subprocess.Popen[bytes]:
        command = [str(self.prosrs), "run", "--config", "problem.toml", "--resume", "--quiet"]
        env = {**os.environ, "PATH": f"{self.folder / 'bin'}:{os.environ['PATH']}"}
        return subprocess.Popen(command, cwd=self.folder, env=env, stdout=subprocess.DEVNULL)

    def lines(self, name: str) -> list[str]:
        path = self.folder / name
        return path.read_text().split("\n")[:-1] if path.exists() else []

    def log(self) -> list[dict[str, str]]:
        return list(csv.DictReader(self.lines("runs/problem/evaluations.csv")))


def cluster(action: str, folder: Path, *arguments: str) -> None:
    subprocess.run([CLUSTER_SCRIPT, action, folder / "cluster", *arguments], check=True)


def submissions(folder: Path) -> int:
    return (folder / "cluster/log/controller.log").read_text().count("_slurm_rpc_submit_batch_job: JobId=")


def wait_for_submissions(folder: Path, count: int) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while submissions(folder) < count:
        if time.monotonic() > deadline:
            sys.exit("FAILED: the run makes no progress")
        time.sleep(0.005)


def survival(folder: Path, prosrs: Path, rng: random.Random) -> None:
    problem = PROBLEM.format(work="sleep $((2 + {seed} % 5))", in_flight=IN_FLIGHT, evaluations=EVALUATIONS)
    trial = Trial(folder / "survival", prosrs, problem)
    # Events fall at random submissions, so that many kills catch prosrs in the middle of one.
    moments = sorted(rng.sample(range(1, EVALUATIONS), KILLS + 1))
    outage = rng.choice(moments)
    process, kills = trial.start(), 0
    try:
        for moment in moments:
            wait_for_submissions(folder, moment)
            if moment == outage:
                cluster("stop-controller", folder)
                time.sleep(OUTAGE_SECONDS)
                cluster("start-controller", folder)
                continue
            process.kill()
            kills += process.wait() < 0
            # At times long enough for Slurm to forget the jobs that end meanwhile.
            time.sleep(rng.choice([0, 0, 1, 12]))
            process = trial.start()
            # Each life gets far enough to adopt the jobs, and most to submit more.
            time.sleep(rng.uniform(0.1, 1))
        status = process.wait(PATIENCE_SECONDS)
    finally:
        process.kill()

    log, starts = trial.log(), Counter(trial.lines("started"))
    right = {row["id"] for row in log if row["status"] == "ok" and row["objective"] == row["param_x"]}
    lost, repeated = EVALUATIONS - len(right), sum(count > 1 for count in starts.values())
    print(f"{EVALUATIONS} evaluations, {IN_FLIGHT} in flight, {kills} kills, an outage of {OUTAGE_SECONDS} s")
    print(f"{len(log)} rows, {submissions(folder)} jobs submitted, {lost} lost, {repeated} run twice")
    if status or lost or repeated or kills != KILLS or not len(log) == submissions(folder) == EVALUATIONS:
        sys.exit("FAILED")


def cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def overhead(folder: Path, prosrs: Path) -> None:
    print("| In flight | Jobs | Wall time per job | CPU time per job | `squeue` calls |\n|---|---|---|---|---|")
    for in_flight, jobs in [(1, 30), (IN_FLIGHT, EVALUATIONS)]:
        problem = PROBLEM.format(work="true", in_flight=in_flight, evaluations=jobs)
        trial = Trial(folder / f"overhead-{in_flight}", prosrs, problem)
        began, cpu_before = time.monotonic(), cpu_seconds_of_children()
        if trial.start().wait(PATIENCE_SECONDS) or sum(row["status"] == "ok" for row in trial.log()) != jobs:
            sys.exit("FAILED: the run did not finish")
        wall, cpu = (time.monotonic() - began) / jobs, (cpu_seconds_of_children() - cpu_before) / jobs
        print(f"| {in_flight} | {jobs} | {wall * 1e3:.0f} ms | {cpu * 1e3:.0f} ms | {len(trial.lines('polls'))} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurement", choices=["survival", "overhead"])
    parser.add_argument("--prosrs", type=Path, default=Path("target/release/prosrs"))
    parser.add_argument("--port", default="16817", help="the first of five for the cluster")
    parser.add_argument("--seed", type=int, default=1, help="for the moments of the kills")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        os.environ["SLURM_CONF"] = str(folder / "cluster" / "slurm.conf")
        try:
            cluster("start", folder, args.port)
            if args.measurement == "survival":
                survival(folder, args.prosrs.resolve(), random.Random(args.seed))
            else:
                overhead(folder, args.prosrs.resolve())
        finally:
            cluster("stop", folder)


if __name__ == "__main__":
    main()
