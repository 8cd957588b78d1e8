import subprocess
import sys

from scripts.experiments.plan import ROOT


def ablation(prosrs, *arguments):
    command = [sys.executable, "-m", "scripts.experiments.ablation", *map(str, arguments)]
    command += ["--binary", str(prosrs), "--scale", "0", "--longest", "32"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_the_table_tells_a_part_that_acts_from_one_that_does_not(prosrs, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- begin ablation -->\n<!-- end ablation -->\n")
    assert ablation(prosrs, "parts", "--page", page).returncode == 0
    rows = {line.split("`")[1]: line for line in page.read_text().splitlines() if "`" in line}
    assert "±" in rows["axis-scales"]
    assert rows["paper-share"].endswith("| – |")


def test_tuning_compares_two_values_and_names_an_unknown_constant(prosrs):
    assert "| `margin`, 0 to 0.5 |" in ablation(prosrs, "tune", "margin=0,0.5").stdout
    assert "`margin`" in ablation(prosrs, "tune", "margn=0,0.5").stderr
