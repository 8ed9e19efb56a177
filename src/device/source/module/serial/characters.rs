//! DCF77's pulses on a port's data line, where each is the start of a character.

use super::port::Port;
use crate::device::clock;
use crate::device::source::module::trace::{Line, Trace};
use crate::device::source::news::{News, Watch};
use crate::error::Result;

/// A character is complete in the middle of its stop bit, after the start bit and eight more.
const CHARACTER_BITS: f64 = 9.5;
/// A pulse that outlasts the character says no more of its length than that it is DCF77's longer.
const LONG_PULSE_S: f64 = 0.2;
/// DCF77 never sends so many ones in a row.
const MOST_LONG_PULSES: u32 = 30;

/// Pulses on the data line. It rests high, and a pulse holds it low from the start bit on.
pub(super) struct Characters {
    port: Port,
    timing: Timing,
    /// How many characters in a row were all low.
    long_pulses: u32,
    watch: Watch,
}

impl Characters {
    /// The port holds each character for `hold_bits` bit periods after it is complete.
    pub fn new(port: Port, baud: u32, hold_bits: f64, watch: Watch) -> Self {
        Self { port, timing: Timing::new(baud, hold_bits), long_pulses: 0, watch }
    }
}

#[derive(Clone, Copy)]
struct Timing {
    bit_s: f64,
    /// From the edge of the start bit to the character's arrival.
    latency_s: f64,
}

impl Timing {
    fn new(baud: u32, hold_bits: f64) -> Self {
        let bit_s = 1.0 / f64::from(baud);
        Self { bit_s, latency_s: (CHARACTER_BITS + hold_bits) * bit_s }
    }
}

/// Draws the line as the port saw it for a character that came at `arrival_s`.
fn draw_character(trace: &mut Trace, byte: u8, arrival_s: f64, timing: Timing) {
    let start_s = arrival_s - timing.latency_s;
    trace.edge(start_s, false);
    if byte == 0 {
        return trace.edge(start_s + LONG_PULSE_S, true);
    }
    let with_stop_bit = u16::from(byte) | 0x100;
    for bit in 0..=8u8 {
        trace.edge(start_s + f64::from(bit + 1) * timing.bit_s, with_stop_bit >> bit & 1 == 1);
    }
}

impl Line for Characters {
    fn follow(&mut self, trace: &mut Trace) -> Result<()> {
        let (asked_s, mut bytes) = (clock::steady_s(), [0; 256]);
        let count = self.port.read(&mut bytes)?;
        // Of several that have waited together, only the last can be dated.
        let Some(&byte) = bytes[..count].last() else {
            trace.hold_until(asked_s - self.timing.latency_s);
            return Ok(());
        };
        draw_character(trace, byte, clock::steady_s(), self.timing);
        self.long_pulses = if byte == 0 { self.long_pulses.saturating_add(1) } else { 0 };
        if self.long_pulses == MOST_LONG_PULSES {
            self.watch.tell(News::Inverted(format!(
                "the module's output is inverted for RXD, or is not DCF77: every pulse outlasts a \
                 character. Use its other output, or wire it to DCD and give --serial {}:dcd",
                self.port.name
            )));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_is_a_pulse_that_began_190_ms_before_it_came_or_830_ms_on_a_pl011() {
        for (byte, width_ms) in [(0xff, 20), (0xf0, 100), (0xc0, 140), (0x80, 160), (0x00, 200)] {
            for (hold_bits, latency_s) in [(0.0, 0.19), (32.0, 0.83)] {
                let mut trace = Trace::new(0.0, true);
                draw_character(&mut trace, byte, 0.2995 + latency_s, Timing::new(50, hold_bits));
                trace.hold_until(1.0);
                let low: Vec<_> = (0..1000).filter(|&ms| trace.samples[ms] < 0.25).collect();
                assert_eq!(low, (300..300 + width_ms).collect::<Vec<_>>(), "{byte:#x}");
            }
        }
    }
}
