#!/usr/bin/env bash
# Formatters, linters and the type checker.
set -euo pipefail

bash .ci/apt.sh shellcheck python3-venv
python3 -m venv target/linters
target/linters/bin/pip install --quiet --disable-pip-version-check ruff==0.17.7 mypy==2.4.1
(cargo clippy --version && cargo fmt --version) || rustup component add clippy rustfmt

git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck
target/linters/bin/ruff check
target/linters/bin/ruff format --check
target/linters/bin/mypy
cargo fmt --check
cargo clippy --locked --all-targets -- -D warnings
