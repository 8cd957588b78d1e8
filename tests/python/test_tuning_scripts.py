import copy
import datetime
import gzip
import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

from scripts.experiments.plan import ROOT
from scripts.tuning import mnist as network
from scripts.tuning import random_forest as forest


def run(script, *arguments):
    command = [sys.executable, ROOT / "scripts/tuning" / script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def printed_error(finished):
    assert finished.returncode == 0, finished.stderr
    return float(finished.stdout.split()[-1])


def test_the_forest_reads_both_files_and_their_labels(adult):
    census = forest.read(adult)
    assert census.attributes.shape == (300, 14)
    assert census.earns_over_50k.tolist() == [True, False, False] * 100


def test_the_forest_learns_unless_its_leaves_are_too_large(adult):
    assert printed_error(run("random_forest.py", "--data", adult, "--trees=3", "--max-features=14")) == 0
    stumps = forest.Settings(trees=3, min_samples_leaf=1000)
    assert forest.cross_validation_error(forest.read(adult), stumps, seed=1) == pytest.approx(1 / 3)


@pytest.mark.parametrize(("good", "bad"), [("Peru, ", ""), ("<=50K", "maybe"), ("40, Peru", "forty, Peru")])
def test_a_bad_census_row_is_named(adult, good, bad):
    lines = (adult / "adult.data").read_text().splitlines()
    lines[4] = lines[4].replace(good, bad)
    (adult / "adult.data").write_text("\n".join(lines))
    with pytest.raises(ValueError, match=r"adult\.data, line 5"):
        forest.read(adult)


def test_the_network_learns_unless_its_weights_are_crushed(mnist):
    finished = run("mnist.py", "--data", mnist, "--batch-size=20")
    assert printed_error(finished) == 0
    assert finished.stdout.startswith("220 training and 20 validation images")
    assert re.findall(r"epoch (\d+), validation error", finished.stdout) == [str(epoch) for epoch in range(1, 11)]
    assert printed_error(run("mnist.py", "--data", mnist, "--batch-size=20", "--l1=1")) > 0.5


def test_a_network_that_diverges_still_has_an_error(mnist):
    settings = network.Settings(l2=1, learning_rate=1e3, batch_size=10)
    assert 0.5 < network.validation_error(network.read(mnist), settings, seed=1) <= 1


def test_a_step_follows_the_gradient_of_the_penalized_loss():
    generator = np.random.default_rng(1)
    batch = network.Digits(generator.random((6, 5)), generator.integers(3, size=6))
    settings = network.Settings(l1=0.02, l2=0.03, learning_rate=1)
    before = network.Network([5, 4, 4, 3], generator)
    before.weights = [weights.astype(float) for weights in before.weights]
    before.biases = [generator.normal(size=len(biases)) for biases in before.biases]

    def loss():
        logits = before.activations(batch.images)[-1]
        entropy = np.mean(np.log(np.exp(logits).sum(axis=1)) - logits[range(6), batch.labels])
        return entropy + sum(settings.l1 * np.abs(w).sum() + settings.l2 * (w**2).sum() for w in before.weights)

    after = copy.deepcopy(before)
    after.descend(batch, settings)
    for old, new in zip(before.weights + before.biases, after.weights + after.biases, strict=True):
        for index in np.ndindex(old.shape):
            step, base = old[index] - new[index], loss()
            old[index] += 1e-7
            assert (loss() - base) / 1e-7 == pytest.approx(step, abs=1e-4)
            old[index] -= 1e-7


def test_the_first_5000_of_60000_images_are_held_out():
    training, validation = network.Digits(np.zeros((60_000, 1)), np.arange(60_000)).split()
    assert validation.labels.tolist() == list(range(5000))
    assert training.labels.tolist() == list(range(5000, 60_000))


def test_a_pickle_of_anything_but_arrays_is_refused(mnist):
    mnist.write_bytes(gzip.compress(pickle.dumps(datetime.date(2000, 1, 1))))
    finished = run("mnist.py", "--data", mnist)
    assert finished.returncode == 1
    assert "datetime.date, and only numpy arrays are allowed" in finished.stderr


def test_a_subsample_is_the_same_every_time_and_no_larger_than_the_data(adult, mnist):
    census, digits = forest.read(adult), network.read(mnist)
    assert census.subsample(50).attributes.shape == (50, 14)
    assert np.array_equal(census.subsample(50).attributes, census.subsample(50).attributes)
    assert digits.subsample(50).images.shape == (50, 784)
    assert np.array_equal(digits.subsample(50).images, digits.subsample(50).images)
    for data in (census, digits):
        with pytest.raises(ValueError, match="--subsample must be from"):
            data.subsample(301)


@pytest.mark.parametrize("config", ["random-forest.toml", "mnist.toml"])
def test_the_problem_file_runs_on_local_data(config, prosrs, adult, mnist, tmp_path):
    text, count = re.subn(r'# ("--data=)', r"\1", (ROOT / "configs" / config).read_text())
    assert count == 1, "without local data the script would reach for the network"
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    path = tmp_path / "configs" / config
    path.parent.mkdir()
    path.write_text(text)
    command = [prosrs, "run", "--config", path, "--n-par=2", "--max-evaluations=2", "--seed=1", "--json"]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    answer = json.loads(finished.stdout)
    assert (answer["evaluations"], answer["failed"]) == (2, 0)
    assert 0 <= answer["objective"] <= 1
