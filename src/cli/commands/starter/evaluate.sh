#!/bin/sh
# Stands in for a training run: prints a noisy loss that is lowest at rate 0.003 with 3 layers.
# Usage: evaluate.sh RATE LAYERS SEED
set -eu

echo "training $2 layers at rate $1"
LC_ALL=C awk -v rate="$1" -v layers="$2" -v seed="$3" 'BEGIN {
    srand(seed)
    noise = 0.02 * (rand() + rand() + rand() - 1.5)
    print 0.1 + 0.02 * log(rate / 0.003) ^ 2 + 0.03 * (layers - 3) ^ 2 + noise
}'
