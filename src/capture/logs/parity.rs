//! Reading a frame whose parity bits may be wrong, as some emulators send them.

use crate::station::{Refusal, Station, UtcMinute};

/// No station has more parities than this.
const MOST_MENDS: usize = 4;

/// The minute that some symbols name, and how many of their parities had to be mended first.
pub(super) fn mended(station: Station, symbols: &str) -> Option<(UtcMinute, usize)> {
    let with_flips = |flip: u8| {
        let mut text = symbols.as_bytes().to_vec();
        for mends in 0..=MOST_MENDS {
            match station.decode(std::str::from_utf8(&text).ok()?, None) {
                Err(Refusal::Parity { second, .. }) => {
                    // One block of a minute is numbered as if the others were there.
                    let place = second % text.len();
                    text[place] ^= flip;
                }
                result => return result.ok().map(|it| (it.named, mends)),
            }
        }
        None
    };
    // Where a symbol has two bits, a parity may be in either.
    let shapes = station.description().shapes;
    let pulses = shapes.iter().filter(|shape| !shape.low_ms.is_empty()).count();
    [1, 2].into_iter().take(pulses / 2).find_map(with_flips)
}
