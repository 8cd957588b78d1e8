"""Virtual environments with the pinned releases of `requirements`."""

import os
import subprocess
import sys
import venv
from pathlib import Path

from .plan import ROOT

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}


def python_of(cache: Path, name: str) -> Path:
    """Builds the environment unless it already holds today's pins."""
    requirements = Path(__file__).with_name("requirements") / f"{name}.txt"
    folder = cache / "environments" / name
    python, installed = folder / "bin" / "python", folder / "installed.txt"
    if not installed.exists() or installed.read_text() != requirements.read_text():
        if sys.version_info[:2] != (3, 11):
            sys.exit("error: the pinned releases need Python 3.11; run this with python3.11")
        print(f"installing the `{name}` environment in {folder}", file=sys.stderr)
        venv.create(folder, with_pip=True, symlinks=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", requirements], check=True)
        installed.write_text(requirements.read_text())
    return python


def run_module(cache: Path, environment: str, module: str, *arguments: str | Path) -> None:
    command = [python_of(cache, environment), "-m", f"{__package__}.{module}", *arguments]
    subprocess.run(command, cwd=ROOT, env={**os.environ, **ONE_THREAD, "MPLBACKEND": "Agg"}, check=True)
