#!/usr/bin/env bash
# Lints, type-checks and tests the Python scripts. PROSRS names the binary to test them with.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ -z "${PROSRS:-}" ]]; then
    cargo build --locked
    export PROSRS="${CARGO_TARGET_DIR:-$PWD/target}/debug/prosrs"
fi

[[ -x .venv/bin/pip ]] || python3 -m venv .venv
export PATH="$PWD/.venv/bin:$PATH"
pip install --quiet -r tests/python/requirements.txt

ruff format --check
ruff check
mypy
pytest --quiet
