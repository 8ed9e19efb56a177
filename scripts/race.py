#!/usr/bin/python3
"""Races the whole of `longwave decode` against tuned GNU Radio and against a plain read.

All take turns on the same file in the page cache, and each figure is a median. It needs Debian's
gnuradio, a release build, and 2.5 GB of room in the temporary folder.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from measuring import CARRIER_HZ, FLOAT_SDR, LONGWAVE, ROOT, RTL_SDR, SOUND_CARD, TOLD
from measuring import Cost, Stream, check_minutes, measure, require_binary

# Each is over 1 GB, and holds at least two whole frames.
DURATIONS_S = {RTL_SDR: 245, FLOAT_SDR: 125, SOUND_CARD: 2705}
READ = "plain read"


def plain_read(path: Path) -> Cost:
    buffer = bytearray(1 << 18)
    cpu_s, wall_s = time.process_time(), time.perf_counter()
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass
    return Cost(time.process_time() - cpu_s, time.perf_counter() - wall_s)


def gnuradio(stream: Stream, path: Path) -> Cost:
    chain = [sys.executable, str(ROOT / "scripts/gnuradio_chain.py"), stream.format, str(path)]
    cpu_s, wall_s = measure([*chain, str(stream.rate_hz), str(CARRIER_HZ)])[1].split()
    return Cost(float(cpu_s), float(wall_s))


def baseline(script: Path, stream: Stream, path: Path) -> Cost:
    output = measure([sys.executable, str(script), stream.format, str(path), "--runs", "1"])[1]
    speeds = re.search(rb"cpu=(\d+).* wall=(\d+)", output)
    if speeds is None:
        sys.exit(f"error: {script} printed no cpu= and wall= in MS/s")
    millions = path.stat().st_size / stream.sample_bytes / 1e6
    return Cost(millions / int(speeds[1]), millions / int(speeds[2]))


def decode(stream: Stream, path: Path, flags: list[str]) -> Cost:
    cost, output = measure([LONGWAVE, "decode", str(path), "--json", *stream.flags(), *flags])
    check_minutes(output, DURATIONS_S[stream])
    return cost


def race(stream: Stream, path: Path, runs: int, other_chain: Path) -> dict[str, Cost]:
    runners: dict[str, Callable[[], Cost]] = {
        READ: lambda: plain_read(path),
        "decode --station --carrier": lambda: decode(stream, path, TOLD),
        "decode": lambda: decode(stream, path, []),
        "GNU Radio": lambda: gnuradio(stream, path),
    }
    if other_chain.exists():
        runners["GNU Radio, other chain"] = lambda: baseline(other_chain, stream, path)
    plain_read(path)
    rounds = [{name: run() for name, run in runners.items()} for _ in range(runs)]
    return {
        name: Cost(
            statistics.median(costs[name].cpu_s for costs in rounds),
            statistics.median(costs[name].wall_s for costs in rounds),
        )
        for name in runners
    }


def report(stream: Stream, costs: dict[str, Cost]) -> None:
    """Prints rows of a Markdown table. The ratios are against the faster GNU Radio chain."""
    millions = DURATIONS_S[stream] * stream.rate_hz / 1e6
    rivals = [cost for name, cost in costs.items() if name.startswith("GNU Radio")]
    rival = Cost(min(cost.cpu_s for cost in rivals), min(cost.wall_s for cost in rivals))
    for name, cost in costs.items():
        speeds = f"{millions / cost.cpu_s:.0f} | {millions / cost.wall_s:.0f}"
        ratios = f"{rival.cpu_s / cost.cpu_s:.1f} | {rival.wall_s / cost.wall_s:.1f}"
        print(f"| {stream} | {name} | {speeds} | {ratios} | {cost.cpu_s / costs[READ].cpu_s:.2f} |")
    sys.stdout.flush()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="turns that each takes (default: 5)")
    parser.add_argument(
        "--other-chain",
        type=Path,
        default=ROOT.parent / "shared/tools/gnuradio_baseline.py",
        help="a second GNU Radio script, which also runs if it exists (default: %(default)s)",
    )
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs is at least 1")
    require_binary()
    if find_spec("gnuradio") is None:
        sys.exit("error: GNU Radio is not installed\n  try: sudo apt-get install gnuradio")

    print("| Input | Runner | MS/s, CPU | MS/s, wall | x GNU Radio, CPU | wall | Cost in reads |")
    print("|---|---|--:|--:|--:|--:|--:|", flush=True)
    for stream, duration_s in DURATIONS_S.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"signal.{stream.format}")
            subprocess.run(stream.generate(duration_s, str(path)), check=True)
            report(stream, race(stream, path, args.runs, args.other_chain))


if __name__ == "__main__":
    main()
