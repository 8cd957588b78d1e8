#!/bin/sh
# Prints Branin's function plus noise with a standard deviation of 0.1.
# Usage: branin.sh X Y SEED
set -eu

LC_ALL=C awk -v x="$1" -v y="$2" -v seed="$3" 'BEGIN {
    pi = atan2(0, -1)
    valley = y - 5.1 * x ^ 2 / (4 * pi ^ 2) + 5 * x / pi - 6
    srand(seed)
    noise = 0.2 * (rand() + rand() + rand() - 1.5)
    printf "%.10g\n", valley ^ 2 + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10 + noise
}'
