#!/usr/bin/env python3
"""Train a network with two hidden layers on the MNIST digits, and print each epoch's validation error."""

import argparse
import gzip
import pickle
from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float32]
Labels = NDArray[np.int64]

OPENML_ID = 554
TRAINING_IMAGES = 60_000
PIXELS = 784
CLASSES = 10
VALIDATION_SHARE = 12
"""One image in twelve is held out: 5,000 of 60,000."""


@dataclass(frozen=True)
class Settings:
    units_1: int = 64
    units_2: int = 64
    l1: float = 1e-8
    l2: float = 1e-5
    learning_rate: float = 0.1
    batch_size: int = 100
    epochs: int = 10


@dataclass(frozen=True)
class Digits:
    images: Matrix
    """One row of brightnesses from 0 to 1 for each image."""
    labels: Labels

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: slice | NDArray[np.int64]) -> "Digits":
        return Digits(self.images[rows], self.labels[rows])

    def subsample(self, size: int) -> "Digits":
        """The same images on every call, so that every evaluation sees the same problem."""
        if not VALIDATION_SHARE <= size <= len(self):
            raise ValueError(f"--subsample must be from {VALIDATION_SHARE} to {len(self)}, not {size}")
        return self[np.random.default_rng(0).choice(len(self), size, replace=False)]

    def split(self) -> tuple["Digits", "Digits"]:
        """Training and validation sets. As in TensorFlow's tutorial, the first images are the ones held out."""
        held_out = len(self) // VALIDATION_SHARE
        return self[held_out:], self[:held_out]


def download() -> Digits:
    # Imported here because it takes longer than a small training run.
    from joblib import Memory
    from sklearn.datasets import fetch_openml, get_data_home

    # scikit-learn keeps the download but would parse it again for every evaluation.
    fetch = Memory(get_data_home(), verbose=0).cache(fetch_openml)
    images, labels = fetch(data_id=OPENML_ID, return_X_y=True, as_frame=False, parser="liac-arff")
    return Digits(images[:TRAINING_IMAGES].astype(np.float32) / 255, labels[:TRAINING_IMAGES].astype(np.int64))


class ArrayUnpickler(pickle.Unpickler):
    """A pickle can run any code. This one builds numpy arrays and nothing else."""

    ALLOWED = frozenset({("numpy", "ndarray"), ("numpy", "dtype"), ("numpy._core.multiarray", "_reconstruct")})

    def find_class(self, module: str, name: str) -> object:
        module = module.replace("numpy.core.", "numpy._core.")
        if (module, name) not in self.ALLOWED:
            raise pickle.UnpicklingError(f"it refers to {module}.{name}, and only numpy arrays are allowed")
        return super().find_class(module, name)


def read(path: Path) -> Digits:
    """Reads mnist.pkl.gz: (images, labels) for training, for validation and for testing. The last is not used."""
    try:
        with gzip.open(path) as file:
            training, validation, _ = ArrayUnpickler(file, encoding="latin1").load()
        images, labels = (np.concatenate(parts) for parts in zip(training, validation, strict=True))
        if images.shape != (len(labels), PIXELS) or len(labels) < VALIDATION_SHARE:
            raise ValueError(f"expected {VALIDATION_SHARE} or more labelled rows of {PIXELS} pixels")
        if images.min() < 0 or images.max() > 1 or not np.isin(labels, range(CLASSES)).all():
            raise ValueError("expected brightnesses from 0 to 1 and labels from 0 to 9")
    except (EOFError, TypeError, ValueError, gzip.BadGzipFile, pickle.UnpicklingError) as fault:
        raise ValueError(f"{path} is not a usable mnist.pkl.gz: {fault}") from fault
    return Digits(images.astype(np.float32, copy=False), labels.astype(np.int64))


class Network:
    """ReLU layers and a softmax, trained by stochastic gradient descent.

    The loss is the mean cross-entropy + l1 Σ|w| + l2 Σw², over the weights and not the biases.
    """

    def __init__(self, widths: list[int], generator: np.random.Generator) -> None:
        self.weights = [
            generator.normal(0, np.sqrt(2 / inputs), (inputs, outputs)).astype(np.float32)
            for inputs, outputs in pairwise(widths)
        ]
        self.biases = [np.zeros(outputs, dtype=np.float32) for outputs in widths[1:]]

    def activations(self, images: Matrix) -> list[Matrix]:
        """Each layer's input, then the logits."""
        layers = [images]
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            layers.append(np.maximum(layers[-1] @ weights + biases, 0))
        return [*layers, layers[-1] @ self.weights[-1] + self.biases[-1]]

    @np.errstate(all="ignore")
    def descend(self, batch: Digits, settings: Settings) -> None:
        *inputs, logits = self.activations(batch.images)
        slope = np.exp(logits - logits.max(axis=1, keepdims=True))
        slope /= slope.sum(axis=1, keepdims=True)
        slope[np.arange(len(batch)), batch.labels] -= 1
        slope /= len(batch)
        for layer in reversed(range(len(inputs))):
            weights = self.weights[layer]
            gradient = inputs[layer].T @ slope + settings.l1 * np.sign(weights) + 2 * settings.l2 * weights
            self.biases[layer] -= settings.learning_rate * slope.sum(axis=0)
            if layer > 0:
                slope = (slope @ weights.T) * (inputs[layer] > 0)
            weights -= settings.learning_rate * gradient

    @np.errstate(all="ignore")
    def error(self, digits: Digits) -> float:
        """A network that has diverged names one digit for every image, and that error is the right result."""
        return float(np.mean(self.activations(digits.images)[-1].argmax(axis=1) != digits.labels))


def train(digits: Digits, settings: Settings, seed: int) -> Iterator[Network]:
    """Yields the network after each epoch."""
    training, _ = digits.split()
    generator = np.random.default_rng(seed)
    network = Network([PIXELS, settings.units_1, settings.units_2, CLASSES], generator)
    for _ in range(settings.epochs):
        order = generator.permutation(len(training))
        for start in range(0, len(order), settings.batch_size):
            network.descend(training[order[start : start + settings.batch_size]], settings)
        yield network


def validation_error(digits: Digits, settings: Settings, seed: int) -> float:
    *_, network = train(digits, settings, seed)
    return network.error(digits.split()[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for field in fields(Settings):
        flag = "--" + field.name.replace("_", "-")
        parser.add_argument(flag, type=type(field.default), default=field.default, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="for the first weights and the order of the images")
    parser.add_argument("--data", type=Path, help="mnist.pkl.gz (default: ask OpenML)")
    parser.add_argument("--subsample", type=int, metavar="IMAGES", help="use only this many of the 60,000 images")
    arguments = parser.parse_args()
    settings = Settings(**{field.name: getattr(arguments, field.name) for field in fields(Settings)})
    if min(settings.units_1, settings.units_2, settings.batch_size, settings.epochs) < 1:
        parser.error("--units-1, --units-2, --batch-size and --epochs must be 1 or more")
    try:
        digits = read(arguments.data) if arguments.data else download()
        if arguments.subsample is not None:
            digits = digits.subsample(arguments.subsample)
    except (OSError, ValueError) as fault:
        parser.exit(1, f"error: {fault}\n")
    training, validation = digits.split()
    print(f"{len(training)} training and {len(validation)} validation images, {settings}")
    for epoch, network in enumerate(train(digits, settings, arguments.seed), 1):
        print(f"epoch {epoch}, validation error: {network.error(validation):.6f}")


if __name__ == "__main__":
    main()
