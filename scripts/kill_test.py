"""Kills prosrs with SIGKILL at random instants, and checks that no evaluation is lost.

Each run is killed and resumed until it finishes. After every kill, each logged row must still be
there and must not run again. At the end, every id must have had one seed, point and folder, and on
the batch schedule the log must equal that of an uninterrupted run.
"""

import argparse
import contextlib
import csv
import fcntl
import itertools
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

EVALUATIONS = 120
PROBLEM = f"""
[parameters]
x = {{ min = -1, max = 1 }}
n = {{ type = "int", min = 1, max = 30, log = true }}
kind = {{ choices = [0, 1, 2] }}

[evaluator]
command = '''
echo {{id}} {{seed}} {{x}} {{n}} {{kind}} {{dir}} >> started
[ $(({{seed}} % 20)) != 0 ] || exit 1
LC_ALL=C awk 'BEGIN {{ print ({{x}})^2 + log({{n}} / 5)^2 + {{kind}} + {{seed}} % 1000 / 5000 }}'
'''

[run]
n_par = 6
max_concurrent = 4
max_evaluations = {EVALUATIONS}
"""
VARIANTS = [[], ["--strategy", "paper"], [], ["--schedule", "async"]]

Log = dict[str, dict[str, str]]


class Project:
    def __init__(self, folder: Path, command: list[str]) -> None:
        self.folder, self.command = folder, command
        self.run = folder / "runs" / "problem"
        folder.mkdir()
        (folder / "problem.toml").write_text(PROBLEM)
        (folder / "started").touch()

    def live(self, seconds: float | None) -> bool:
        """Runs prosrs, and says whether it had to be killed after that long."""
        with subprocess.Popen(
            self.command, cwd=self.folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as process:
            if seconds is not None:
                time.sleep(seconds)
                process.kill()
            stderr = process.communicate()[1].decode()
        require(process.returncode in (0, -signal.SIGKILL), f"prosrs failed:\n{stderr}")
        require("rebuilding" not in stderr, f"the checkpoint was damaged:\n{stderr}")
        return process.returncode != 0

    def wait_for_watchdog(self) -> None:
        """A resumed run waits for it too, and most kills would otherwise fall in that wait."""
        with contextlib.suppress(FileNotFoundError), (self.run / "evaluators.lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)

    def log(self) -> Log:
        path = self.run / "evaluations.csv"
        whole_lines = path.read_text().split("\n")[:-1] if path.exists() else []
        rows = {row["id"]: row for row in csv.DictReader(whole_lines)}
        require(len(rows) == len(whole_lines[1:]), "an id is logged twice")
        return rows

    def starts(self) -> list[str]:
        return (self.folder / "started").read_text().splitlines()


def require(holds: bool, fault: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {fault}")


def without_times(log: Log) -> Log:
    return {key: {**row, "started": "", "seconds": ""} for key, row in log.items()}


def finish_under_fire(project: Project, longest: float, rng: random.Random) -> Counter[str]:
    """Returns the number of kills in each stage."""
    kills: Counter[str] = Counter()
    while True:
        if rng.random() < 0.8:
            project.wait_for_watchdog()
        logged, starts = project.log(), len(project.starts())
        # Every other life is short, to hit start-up. All grow, so that the run ends under any load.
        limit = longest * rng.choice((0.1, 1)) * (1 + kills.total() / 100)
        was_killed = project.live(rng.uniform(0, limit))
        now, new_starts = project.log(), project.starts()[starts:]
        require(all(now.get(key) == row for key, row in logged.items()), "a row was lost")
        require(not any(line.split()[0] in logged for line in new_starts), "a row ran again")
        if not was_killed:
            break
        kills["evaluating" if new_starts else "resuming" if starts else "starting up"] += 1
    require(set(now) == {str(n + 1) for n in range(EVALUATIONS)}, "the log is incomplete")
    require(len(set(project.starts())) == EVALUATIONS, "an id changed its seed, point or folder")
    return kills


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prosrs", type=Path, default=Path("target/release/prosrs"))
    parser.add_argument("--kills", type=int, default=1000, help="at least this many")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    rng = random.Random(args.seed)
    kills: Counter[str] = Counter()
    runs = compared = 0
    for flags in itertools.cycle(VARIANTS):
        if kills.total() >= args.kills:
            break
        command = [str(args.prosrs.resolve()), "run", "--config", "problem.toml", "--resume"]
        command += ["--seed", str(rng.randrange(2**32)), *flags]
        print(f"{kills.total()} kills; next: {' '.join(command[5:])}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as scratch:
            calm, killed = (Project(Path(scratch, name), command) for name in ("calm", "killed"))
            began = time.monotonic()
            calm.live(None)
            kills += finish_under_fire(killed, (time.monotonic() - began) / 6, rng)
            runs += 1
            if "async" not in flags:
                require(without_times(killed.log()) == without_times(calm.log()), "logs differ")
                compared += 1

    stages = ", ".join(f"{count} while {stage}" for stage, count in kills.most_common())
    print(f"{kills.total()} kills in {runs} runs: {stages}")
    print("no logged evaluation was lost or run again")
    print(f"all {compared} batch logs equal those of uninterrupted runs")


if __name__ == "__main__":
    main()
