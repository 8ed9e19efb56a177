"""What race.py and footprint.py share: the binary, a signal, and the cost of a process."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO

ROOT = Path(__file__).resolve().parent.parent
LONGWAVE = os.environ.get("LONGWAVE", str(ROOT / "target/release/longwave"))
CARRIER_HZ = 77_500
TOLD = ["--station", "dcf77", "--carrier", str(CARRIER_HZ)]


@dataclass(frozen=True)
class Stream:
    """Raw samples that hold DCF77 in noise."""

    format: str
    rate_hz: int
    sample_bytes: int

    def __str__(self) -> str:
        return f"{self.format}, {self.rate_hz / 1e3:g} kS/s"

    def flags(self) -> list[str]:
        return ["--format", self.format, "--rate", str(self.rate_hz)]

    def generate(self, duration_s: int, output: str, noise: bool = True) -> list[str]:
        """The command that makes them."""
        when = ["--start", "2025-07-23T13:37:00Z", "--duration", str(duration_s)]
        signal = ["--carrier", str(CARRIER_HZ), *(["--cn0", "45"] if noise else [])]
        return [LONGWAVE, "generate", "dcf77", *when, *signal, *self.flags(), "-o", output]


RTL_SDR = Stream("cu8", 2_400_000, 2)
FLOAT_SDR = Stream("cf32", 2_400_000, 8)
SOUND_CARD = Stream("s16", 192_000, 2)


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float
    peak_mb: float = 0.0


def require_binary() -> None:
    if not os.access(LONGWAVE, os.X_OK):
        sys.exit(f"error: there is no {LONGWAVE}\n  try: cargo build --release")


def measure(command: list[str], stdin: IO[bytes] | None = None) -> tuple[Cost, bytes]:
    """Runs a command, and gives the cost of the whole process and its output."""
    began_s = time.perf_counter()
    with subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - began_s
    if status != 0:
        sys.exit(f"error: this failed: {' '.join(command)}")
    return Cost(usage.ru_utime + usage.ru_stime, wall_s, usage.ru_maxrss * 1024 / 1e6), output


def check_minutes(output: bytes, duration_s: int) -> None:
    """Ends the run unless the JSON Lines hold every whole minute of the signal, each in place."""
    events = [json.loads(line) for line in output.splitlines()]
    heard = {e["utc"][11:16]: e["offset_s"] for e in events if e["type"] == "minute"}
    for minute in range(1, (duration_s - 1) // 60 + 1):
        hours, minutes = divmod(13 * 60 + 37 + minute, 60)
        name = f"{hours % 24:02}:{minutes:02}"
        if abs(heard.get(name, -1) - 60 * minute) > 0.01:
            sys.exit(f"error: the minute {name} was not decoded at {60 * minute} s")
