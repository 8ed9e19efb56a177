#!/usr/bin/python3
"""The GNU Radio chain that race.py runs against: mix, filter to 1 kS/s and take the magnitude.

Prints the CPU and wall seconds of the run alone, without start-up or filter design.
"""

import argparse
import math
import os
import time
from typing import Any

# Read at import: no control socket, and no threads besides the blocks' own.
os.environ["GR_CONF_CONTROLPORT_ON"] = "False"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

FLAT_HZ = 300.0
ATTENUATION_DB = 60.0
OUTPUT_HZ = 1000.0
# With its default buffers GNU Radio is four to eight times slower.
BUFFER_ITEMS = 1 << 20


def low_pass(rate_hz: float, factor: int) -> list[float]:
    """The shortest Kaiser filter that keeps aliases out of the final band."""
    import numpy

    transition = 1 / factor - 2 * FLAT_HZ / rate_hz
    half = math.ceil((ATTENUATION_DB - 7.95) / (14.36 * transition) / 2)
    window = numpy.kaiser(2 * half + 1, 0.1102 * (ATTENUATION_DB - 8.7))
    taps = numpy.sinc(numpy.arange(-half, half + 1) / factor) * window
    return list(taps / taps.sum())


def blocks_for(form: str, path: str, rate_hz: float, carrier_hz: float) -> list[Any]:
    """The chain, with the fastest conversion and the fastest pair of stages for the format."""
    from gnuradio import blocks, filter, gr

    mixer, last_factor = filter.freq_xlating_fir_filter_ccf, 8
    if form == "cf32":
        front = [blocks.file_source(gr.sizeof_gr_complex, path)]
    elif form == "cu8":
        to_signed = blocks.add_const_bb(128)
        to_complex = blocks.interleaved_char_to_complex(False, 128)
        front = [blocks.file_source(gr.sizeof_char, path), to_signed, to_complex]
    else:
        front = [blocks.file_source(gr.sizeof_short, path), blocks.short_to_float(1, 32768)]
        mixer, last_factor = filter.freq_xlating_fir_filter_fcf, 2
    for block in front:
        block.set_min_output_buffer(BUFFER_ITEMS)

    between_hz = OUTPUT_HZ * last_factor
    first_factor = round(rate_hz / between_hz)
    return front + [
        mixer(first_factor, low_pass(rate_hz, first_factor), carrier_hz, rate_hz),
        filter.fir_filter_ccf(last_factor, low_pass(between_hz, last_factor)),
        blocks.complex_to_mag(),
        blocks.null_sink(gr.sizeof_float),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("format", choices=["cu8", "cf32", "s16"])
    parser.add_argument("path")
    parser.add_argument("rate_hz", type=float)
    parser.add_argument("carrier_hz", type=float)
    args = parser.parse_args()

    from gnuradio import gr

    gr.logging().set_default_level(gr.log_levels.warn)
    chain = blocks_for(args.format, args.path, args.rate_hz, args.carrier_hz)
    graph = gr.top_block()
    graph.connect(*chain)
    cpu_s, wall_s = time.process_time(), time.perf_counter()
    graph.run()
    print(time.process_time() - cpu_s, time.perf_counter() - wall_s)


if __name__ == "__main__":
    main()
