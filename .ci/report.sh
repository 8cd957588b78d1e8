#!/usr/bin/env bash
# The report, in headless Chromium.
set -euo pipefail

bash .ci/apt.sh chromium fonts-dejavu-core
cargo test --locked --test cli report::page -- --ignored
