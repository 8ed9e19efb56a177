//! SDRangel's `.sdriq`.
//!
//! A packed little-endian header of 32 bytes, then IQ: u32 rate, u64 centre, u64 start, u32 bits
//! per number, u32 filler, and the CRC-32 of the 28 bytes before it.

use chrono::DateTime;

use super::encoding::{Encoding, Scalar};
use super::input::{Input, field};
use super::pcm::{Container, ToEnd};
use super::{Metadata, Start};
use crate::error::{Error, Result};

const HEADER_BYTES: usize = 32;

pub(super) fn is_sdriq(opening: &[u8]) -> bool {
    opening.len() >= HEADER_BYTES
        && crc32fast::hash(&opening[..28]).to_le_bytes() == opening[28..32]
}

pub(super) fn open(mut input: Input) -> Result<Container> {
    let header = input.peek(HEADER_BYTES)?.to_vec();
    if header.len() < HEADER_BYTES {
        return Err(Error::new("its SDRangel header is cut short"));
    }
    if !is_sdriq(&header) {
        return Err(Error::new("its SDRangel header is damaged: the checksum is wrong")
            .try_this("read it as raw samples, with --format cs16 (or cs32) and --rate"));
    }
    let scalar = match u32::from_le_bytes(field(&header, 20)) {
        16 => Scalar::I16,
        24 => Scalar::I24In32,
        bits => return Err(Error::new(format!("its header claims {bits} bits, not 16 or 24"))),
    };
    // Old versions count seconds and new ones milliseconds; the two are equal only before 1974.
    let stamp = i64::from_le_bytes(field(&header, 12));
    let stamp_ms = if (0..100_000_000_000).contains(&stamp) { stamp * 1000 } else { stamp };
    let start = DateTime::from_timestamp_millis(stamp_ms).filter(|_| stamp > 0);
    let metadata = Metadata {
        rate_hz: Some(u32::from_le_bytes(field(&header, 0)).into()),
        center_hz: Some(u64::from_le_bytes(field(&header, 4)) as f64),
        start: start.map(|utc| Start::utc(utc, "the header")),
        is_iq: true,
        frames: input
            .remaining()
            .map(|bytes| bytes.saturating_sub(HEADER_BYTES as u64) / 2 / scalar.bytes() as u64),
        ..Metadata::default()
    };
    input.skip(HEADER_BYTES as u64)?;
    let encoding = Encoding::little(scalar, true);
    let body = Box::new(ToEnd { input, frame_bytes: encoding.bytes_per_sample() });
    Ok(Container { kind: "SDRangel", encoding, channels: 1, metadata, body })
}
