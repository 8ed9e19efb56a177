#!/bin/sh
# Makes the synthetic captures in this folder. LONGWAVE names a binary to use in place of Cargo's.
set -eu
folder=$(dirname "$0")

capture() {
    name=$1
    shift
    set -- generate "$name" --duration 190 --force --output "$folder/$name.sigmf-data" "$@"
    if [ -n "${LONGWAVE:-}" ]; then
        "$LONGWAVE" "$@"
    else
        cargo run --quiet --release --manifest-path "$folder/../Cargo.toml" -- "$@"
    fi
}

# Each has a format, a tuning and an event of its own: a call sign, the New Year, a leap second,
# the start of summer time and 29 February.
capture jjy40 --start 2025-07-23T22:43:56+09:00 --format cs8 --rate 500 --carrier 100 \
    --cn0 36 --clock-error 8 --seed 1
capture jjy60 --start 2025-12-31T23:58:56+09:00 --format cu8 --rate 500 --carrier -120 \
    --cn0 33 --frequency-offset 0.7 --seed 2
capture wwvb --start 2016-12-31T23:57:56Z --dut1 -0.4 --format cs16 --rate 500 --carrier 0 \
    --cn0 34 --frequency-offset -0.2 --seed 3
capture dcf77 --start 2025-03-30T00:57:56Z --format cs8 --rate 2k --carrier 150 \
    --cn0 38 --clock-error -21 --seed 4
capture msf --start 2024-02-28T23:57:56Z --dut1 0.1 --format u8 --rate 2k --carrier 600 \
    --cn0 32 --seed 5
capture bpc --start 2025-07-23T21:36:56+08:00 --format cs8 --rate 500 --carrier 80 \
    --cn0 37 --clock-error 15 --seed 6
capture als162 --start 2025-07-23T15:36:56+02:00 --format cs8 --rate 500 --carrier -60 \
    --cn0 40 --seed 7
