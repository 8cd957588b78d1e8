"""Measures what prosrs adds around the evaluations, with real processes. Linux only."""

import argparse
import csv
import json
import os
import random
import resource
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

NAMES = [f"x{index}" for index in range(6)]
PARAMETERS = "".join(f"parameters.{name} = {{ min = -2, max = 3 }}\n" for name in NAMES)
SQUARES = " + ".join(f"({{{name}}})^2" for name in NAMES)
NOISY_SPHERE = f"LC_ALL=C awk 'BEGIN {{ print {SQUARES} + {{seed}} % 1000 / 5000 }}'"


@dataclass
class Measured:
    seconds: float
    own_cpu_seconds: float
    """Without the evaluators'."""
    answer: Any


@dataclass
class Bench:
    prosrs: Path
    folder: Path
    runs: int = 0

    @property
    def latest(self) -> Path:
        return self.folder / f"run{self.runs}"

    def call(self, *arguments: object) -> Measured:
        began = time.monotonic()
        command = [str(word) for word in (self.prosrs, *arguments, "--json", "--quiet")]
        with subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE) as process:
            # Left uncollected, so that its own times can still be read.
            os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
            seconds = time.monotonic() - began
            fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
            answer = process.communicate()[0]
        if process.returncode != 0:
            raise subprocess.CalledProcessError(process.returncode, command)
        ticks = int(fields[11]) + int(fields[12])
        return Measured(seconds, ticks / os.sysconf("SC_CLK_TCK"), json.loads(answer))

    def run(self, command: str | list[str], **settings: object) -> Measured:
        self.runs += 1
        keys = {"evaluator.command": command, "run.seed": self.runs}
        table = {**keys, **{f"run.{key}": value for key, value in settings.items()}}
        lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        (self.folder / "problem.toml").write_text(PARAMETERS + lines)
        return self.call("run", "--config", "problem.toml", "--out", self.latest)


def overhead(bench: Bench) -> None:
    """2,000 trivial evaluations at n_par = 64, against xargs launching the same commands."""
    rounds = []
    for _ in range(7):
        run = bench.run(["/bin/echo", "{x0}"], n_par=64, max_evaluations=2000)
        values = "\n".join(row["param_x0"] for row in log(bench.latest)).encode()
        began = time.monotonic()
        xargs = ["xargs", "-P64", "-n1", "/bin/echo"]
        subprocess.run(xargs, input=values, stdout=subprocess.PIPE, check=True)
        optimizer = run.answer["optimizer_seconds"]
        rounds.append((time.monotonic() - began, run.seconds - optimizer, optimizer))
    plain, runner, optimizer = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(f"xargs {plain:.2f} s; prosrs {runner:.2f} s, and {optimizer:.2f} s of optimizer")
    print(f"ratio {runner / plain:.2f} (medians of {len(rounds)})")


def flat(bench: Bench) -> None:
    """The CPU time of prosrs itself for each evaluation, in a short run and in a long one."""
    for strategy in ("adaptive", "paper"):
        costs = []
        for count, repeats in ((2_400, 5), (24_000, 1)):
            settings = {"n_par": 12, "max_evaluations": count, "strategy": strategy}
            runs = [bench.run(NOISY_SPHERE, **settings) for _ in range(repeats)]
            costs.append(statistics.mean(run.own_cpu_seconds for run in runs) / count)
            checkpoint = (bench.latest / "checkpoint.json").stat().st_size
            print(f"{strategy}, {count}: {costs[-1] * 1e3:.3f} ms; checkpoint {checkpoint} bytes")
        print(f"{strategy}: ratio {costs[1] / costs[0]:.2f}")


def large(bench: Bench) -> None:
    """Opening a run of 100,000 rows."""
    rows = 100_000
    bench.run(NOISY_SPHERE, n_par=64, max_evaluations=rows)
    for label, command, flags in [
        ("status", "status", []),
        ("resume, finished", "resume", []),
        ("resume for one more batch", "resume", ["--max-evaluations", rows + 64]),
    ]:
        call = bench.call(command, bench.latest, *flags)
        print(f"{label}: {call.seconds:.2f} s ({call.own_cpu_seconds:.2f} s of CPU)")


def tell(bench: Bench) -> None:
    """The CPU time of one `tell`, in a run of 1,000 rows and in one of 100,000."""
    rng, calls, medians = random.Random(1), 20, []
    for rows in (1_000, 100_000):
        table = [",".join(str(rng.random()) for _ in range(len(NAMES) + 1)) for _ in range(rows)]
        (bench.folder / "earlier.csv").write_text("\n".join([",".join([*NAMES, "objective"]), *table, ""]))
        config, run = bench.folder / "tell.toml", bench.folder / f"tell-{rows}"
        config.write_text(f'{PARAMETERS}run = {{ n_par = {calls}, warm_start = "earlier.csv" }}\n')
        subprocess.check_output([bench.prosrs, "ask", "--quiet", "--config", config, "--out", run])
        costs = []
        for trial in range(rows + 1, rows + 1 + calls):
            before = children_cpu_seconds()
            subprocess.run([bench.prosrs, "tell", "--quiet", run, f"--id={trial}", "--objective=1"], check=True)
            costs.append(children_cpu_seconds() - before)
        medians.append(statistics.median(costs))
        print(f"{rows} rows: {medians[-1] * 1e3:.1f} ms (median of {calls})")
    print(f"ratio {medians[1] / medians[0]:.2f}")


def wide(bench: Bench) -> None:
    """Proposals of 1,024 points in 50 dimensions, by `ask` and `tell`."""
    names = [f"x{index}" for index in range(50)]
    config = bench.folder / "wide.toml"
    ranges = "".join(f"parameters.{name} = {{ min = -2, max = 3 }}\n" for name in names)
    for strategy in ("adaptive", "paper"):
        config.write_text(f'{ranges}[run]\nn_par = 1024\nseed = 1\nstrategy = "{strategy}"\n')
        run, seconds = bench.folder / f"wide-{strategy}", []
        for _ in range(4):
            began = time.monotonic()
            ask = (bench.prosrs, "ask", "--quiet", "--config", config, "--out", run)
            trials = map(json.loads, subprocess.check_output(ask).splitlines())
            seconds.append(time.monotonic() - began)
            results = [
                {"id": trial["id"], "objective": sum(x * x for x in trial["parameters"].values())} for trial in trials
            ]
            lines = "".join(json.dumps(result) + "\n" for result in results).encode()
            subprocess.run([bench.prosrs, "tell", "--quiet", run], input=lines, check=True)
        print(f"{strategy}: the slowest of {len(seconds)} proposals took {max(seconds):.2f} s")
    print(f"peak: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MiB")


def slots(bench: Bench) -> None:
    """How busy 8 slots are until the budget is handed out. Only an evaluator's sleep counts."""
    rng = random.Random(1)
    sleeps = [round(0.5 * rng.lognormvariate(0, 1), 3) for _ in range(240)]
    (bench.folder / "sleeps").write_text("".join(f"{sleep}\n" for sleep in sleeps))
    command = f"sleep $(sed -n {{id}}p sleeps); {NOISY_SPHERE}"
    for schedule in ("async", "batch"):
        run = bench.run(command, n_par=8, max_evaluations=len(sleeps), schedule=schedule)
        rows = sorted(log(bench.latest), key=lambda row: int(row["id"]))
        starts = [datetime.fromisoformat(row["started"]).timestamp() for row in rows]
        first, last = min(starts), max(starts)
        busy = sum(min(sleep, last - start) for start, sleep in zip(starts, sleeps, strict=True))
        print(f"{schedule}: {busy / (8 * (last - first)):.1%} busy; {run.seconds:.1f} s in all")


def flood(bench: Bench) -> None:
    """Peak memory while one evaluator writes 1 GB."""
    peak = "echo; grep VmHWM /proc/$PPID/status | tr -dc 0-9"
    for label, source in (("lines", "yes 'epoch 1 loss 0.5'"), ("one line", "cat /dev/zero")):
        for stream, descriptor in (("stdout", 1), ("stderr", 2)):
            command = f"{source} | head -c 1000000000 >&{descriptor}; {peak}"
            run = bench.run(command, max_evaluations=1)
            megabytes = run.answer["objective"] / 1024
            print(f"{label} on {stream}: {megabytes:.0f} MiB; {run.seconds:.1f} s")


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def log(run: Path) -> list[dict[str, str]]:
    with (run / "evaluations.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def main() -> None:
    benchmarks = {each.__name__: each for each in (overhead, flat, large, tell, wide, slots, flood)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=benchmarks)
    parser.add_argument("--prosrs", type=Path, default=Path("target/release/prosrs"))
    parser.add_argument("--scratch", type=Path, help="a folder on the disk to measure")
    args = parser.parse_args()
    for name in args.names:
        print(f"{name}: {benchmarks[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory(dir=args.scratch) as folder:
            benchmarks[name](Bench(args.prosrs.resolve(), Path(folder).resolve()))


if __name__ == "__main__":
    main()
