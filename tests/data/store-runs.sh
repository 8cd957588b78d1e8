#!/bin/sh
# Stores one killed run of each strategy beside FOLDER/problem.toml, for the tests to resume.
# Make a new folder for each new format version; that of a released one must never change.
# Usage: store-runs.sh PROSRS FOLDER
set -eu
prosrs=$(realpath "$1")
cd "$2"

for strategy in adaptive paper; do
    rm -rf "$strategy"
    KILL_AT=47 "$prosrs" run --quiet --config problem.toml --strategy "$strategy" --out "$strategy" || [ $? = 137 ]
    rm -r "$strategy/evaluations" "$strategy"/*.lock
    sed -i 's|"source_absolute":"[^"]*"|"source_absolute":"/project/problem.toml"|' "$strategy/run.json"
done
