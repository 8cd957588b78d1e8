#!/usr/bin/env bash
# Installs prosrs from its package archive (or, given `git`, from this repository's last commit),
# and uses it outside the checkout. An unoptimized build in the checkout's target folder spares
# compiling the dependencies again.
set -euo pipefail

export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if [ "${1:-archive}" = git ]; then
    origin=(--git "file://$PWD" --rev "$(git rev-parse HEAD)")
else
    cargo package --locked --no-verify --allow-dirty --target-dir "$scratch"
    mkdir "$scratch/source"
    tar -xzf "$scratch"/package/prosrs-*.crate -C "$scratch/source" --strip-components 1
    origin=(--path "$scratch/source")
fi
cargo install --locked --debug --config profile.dev.package.prosrs.opt-level=0 \
    --root "$scratch" "${origin[@]}"
rm -rf "$scratch/source"

cd "$scratch"
if ldd bin/prosrs | grep -Ev 'linux-vdso|ld-linux|lib(c|m|gcc_s|pthread|dl|rt)\.so'; then
    echo "prosrs needs the libraries above, which are not part of the C runtime" >&2
    exit 1
fi
bin/prosrs init demo
bin/prosrs run --config demo/problem.toml --quiet
bin/prosrs report demo/runs/problem
