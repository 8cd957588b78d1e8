import subprocess
import sys
import tomllib

import pytest

from scripts import kill_test
from scripts.experiments.plan import ROOT


def test_prosrs_survives_a_few_kills(prosrs, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    # Suspensions need a timeout so short that a loaded machine could reach it.
    flags = ["--prosrs", prosrs, "--faults=10", "--suspensions=0", "--timeout=600"]
    finished = subprocess.run([sys.executable, kill_test.__file__, *flags], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert "SIGKILL" in finished.stdout


@pytest.mark.parametrize(
    ("file", "edit", "complaint"),
    [
        ("runs/problem/evaluations.csv", "$d", "was lost"),
        ("runs/problem/evaluations.csv", "$p", "logged twice"),
        ("runs/problem/evaluations.csv", "s/,ok,/,failed,/", "has other {'status'}"),
        ("started", "$p", "ran again"),
    ],
)
def test_harm_to_a_logged_row_is_noticed(prosrs, tmp_path, file, edit, complaint):
    base = tomllib.loads((ROOT / "scripts/kill_test.toml").read_text())["base"]
    scenario = kill_test.merged(base, {"problem": {"run": {"max_evaluations": 4, "seed": 1}}})
    project = kill_test.Project(tmp_path / "project", prosrs.resolve(), scenario)
    with project.life(next(project.commands())):
        pass
    before = (project.log(), len(project.starts()), kill_test.RESUME)
    project.check_nothing_is_lost(*before)
    subprocess.run(["sed", "-i", edit, project.folder / file], check=True)
    with pytest.raises(kill_test.BrokenPromiseError, match=complaint):
        project.check_nothing_is_lost(*before)
