#!/usr/bin/env bash
# The numerical tests again, on the other linear algebra back end.
set -euo pipefail

bash .ci/apt.sh libopenblas-dev pkg-config
cargo test --locked --package prosrs-core --features openblas -- numeric:: optimizer::
