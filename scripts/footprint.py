#!/usr/bin/python3
"""Measures how time and memory grow with the input, and what generating and listening cost.

It needs a release build, and takes about five minutes.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path
from threading import Thread
from typing import IO

from measuring import FLOAT_SDR, LONGWAVE, RTL_SDR, SOUND_CARD, TOLD
from measuring import Stream, check_minutes, measure, require_binary

SHORT_S = {RTL_SDR: 125, FLOAT_SDR: 125, SOUND_CARD: 3600}
GENERATED_S = 3600
LISTENED_S = 65
# What an RTL-SDR hands over at a time.
TRANSFER_BYTES = 1 << 18


def scaling(stream: Stream, duration_s: int) -> None:
    """Decodes from a pipe, since ten hours need not fit the disk."""
    with subprocess.Popen(stream.generate(duration_s, "-"), stdout=subprocess.PIPE) as source:
        cost, output = measure([LONGWAVE, "decode", "-", "--json", *stream.flags()], source.stdout)
    check_minutes(output, duration_s)
    print(f"decode, {stream}, {duration_s} s: {cost.cpu_s:.2f} CPU s, {cost.peak_mb:.0f} MB")


def generating(noise: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cost, _ = measure(SOUND_CARD.generate(GENERATED_S, str(Path(folder, "signal.wav")), noise))
    by_cpu, by_wall = GENERATED_S / cost.cpu_s, GENERATED_S / cost.wall_s
    what = f"generate, {SOUND_CARD}, {'with' if noise else 'without'} noise"
    print(f"{what}: {by_cpu:.0f} times real time by CPU, {by_wall:.0f} by wall")


def pace(source: IO[bytes], pipe_end: int, bytes_per_s: int) -> None:
    """Passes a stream on at its own speed."""
    due_s = time.monotonic()
    with open(pipe_end, "wb") as sink:
        while transfer := source.read(TRANSFER_BYTES):
            due_s += len(transfer) / bytes_per_s
            time.sleep(max(0, due_s - time.monotonic()))
            sink.write(transfer)


def listening(stream: Stream, flags: list[str]) -> None:
    listen = [LONGWAVE, "listen", "-", "--json", *stream.flags(), *flags]
    read_end, write_end = os.pipe()
    with subprocess.Popen(stream.generate(LISTENED_S, "-"), stdout=subprocess.PIPE) as source:
        bytes_per_s = stream.rate_hz * stream.sample_bytes
        Thread(target=pace, args=(source.stdout, write_end, bytes_per_s), daemon=True).start()
        with open(read_end, "rb") as pipe:
            cost, output = measure(listen, pipe)
    check_minutes(output, LISTENED_S)
    what = " ".join(["listen", *flags])
    print(f"{what}, {stream}: {cost.cpu_s / cost.wall_s:.2%} of a core, {cost.peak_mb:.0f} MB")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    require_binary()
    for stream, duration_s in SHORT_S.items():
        scaling(stream, duration_s)
        scaling(stream, 10 * duration_s)
    generating(noise=False)
    generating(noise=True)
    listening(RTL_SDR, TOLD)
    listening(RTL_SDR, [])


if __name__ == "__main__":
    main()
