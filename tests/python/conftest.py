import gzip
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

from scripts.experiments.plan import ROOT


@pytest.fixture
def prosrs():
    return Path(os.environ.get("PROSRS", ROOT / "target/debug/prosrs"))


@pytest.fixture
def adult(tmp_path):
    """300 people in the format of the UCI files. Those with a doctorate, a third, earn more."""

    def person(number, stop):
        degree = ("Doctorate", "HS-grad", "Bachelors")[number % 3]
        income = ">50K" if degree == "Doctorate" else "<=50K"
        return (
            f"{20 + number % 47}, ?, {1000 + number}, {degree}, 9, Divorced, Sales, Unmarried, Other, Female, "
            f"0, 0, 40, Peru, {income}{stop}\n"
        )

    folder = tmp_path / "data"
    folder.mkdir(exist_ok=True)
    (folder / "adult.data").write_text("".join(person(number, "") for number in range(201)) + "\n")
    (folder / "adult.test").write_text("|a comment\n" + "".join(person(number, ".") for number in range(201, 300)))
    return folder


@pytest.fixture
def mnist(tmp_path):
    """Noisy images in the format of mnist.pkl.gz, in which each digit lights its own stripe."""
    generator = np.random.default_rng(1)

    def images(count):
        labels = generator.integers(10, size=count)
        stripes = np.arange(784) // 79 == labels[:, None]
        return (0.7 * stripes + 0.3 * generator.random((count, 784))).astype(np.float32), labels

    path = tmp_path / "data" / "mnist.pkl.gz"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(gzip.compress(pickle.dumps((images(200), images(40), images(30)), protocol=4), compresslevel=1))
    return path
