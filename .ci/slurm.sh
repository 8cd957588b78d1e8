#!/usr/bin/env bash
# The tests against real Slurm. Each starts a cluster of its own, and spends its time waiting.
set -euo pipefail

scripts/slurm-cluster.sh install
cargo test --locked --test cli slurm:: -- --ignored --test-threads=8
