//! The header of a WAV file, which becomes RF64 past 4 GiB.

use std::borrow::Cow;

use super::WriteOptions;
use crate::capture::encoding::{Encoding, Scalar};
use crate::capture::wav::{EXACT_RATE, TAG_FLOAT, TAG_PCM, auxi};
use crate::dsp::Samples;
use crate::error::{Error, Result};
use crate::stream::StreamInfo;

/// The most data that leaves room for any header of ours within a 32-bit size.
const MOST_PLAIN_BYTES: u64 = 0xFFFF_0000;

pub(super) struct Header {
    /// The chunks that do not depend on the length.
    fixed: Vec<u8>,
    frame_bytes: u64,
    /// There is a `JUNK` chunk that can become RF64's `ds64`.
    may_grow: bool,
}

fn chunk(id: &[u8; 4], contents: &[u8]) -> Vec<u8> {
    [id, &(contents.len() as u32).to_le_bytes()[..], contents].concat()
}

impl Header {
    pub fn new(info: StreamInfo, options: &WriteOptions) -> Result<Self> {
        let Encoding { scalar, complex, .. } = info.format.into();
        let frame_bytes = info.format.bytes_per_sample() as u16;
        let rate = info.rate_hz.round() as u32;
        let Some(bytes_per_s) = rate.checked_mul(frame_bytes.into()).filter(|&n| n > 0) else {
            return Err(Error::new(format!("a WAV file cannot hold {} S/s", info.rate_hz)));
        };
        let format = [
            &if scalar == Scalar::F32 { TAG_FLOAT } else { TAG_PCM }.to_le_bytes()[..],
            &(1 + u16::from(complex)).to_le_bytes(),
            &rate.to_le_bytes(),
            &bytes_per_s.to_le_bytes(),
            &frame_bytes.to_le_bytes(),
            &(8 * scalar.bytes() as u16).to_le_bytes(),
            // Every format but PCM states the size of its extension.
            if scalar == Scalar::F32 { &[0, 0] } else { &[] },
        ];
        let mut fixed = chunk(b"fmt ", &format.concat());
        if f64::from(rate) != info.rate_hz {
            fixed.extend(chunk(EXACT_RATE, &info.rate_hz.to_le_bytes()));
        }
        if let Some(center_hz) = info.center_hz.filter(|&hz| complex && hz >= 1.0) {
            fixed.extend(chunk(b"auxi", &auxi::encode(center_hz.round() as u32, options.start)));
        }
        let frame_bytes = u64::from(frame_bytes);
        let may_grow = options.samples.is_none_or(|n| n >= MOST_PLAIN_BYTES / frame_bytes);
        Ok(Self { fixed, frame_bytes, may_grow })
    }

    /// What must follow so many samples, since a chunk's length is even.
    pub fn padding(&self, samples: u64) -> &'static [u8] {
        if samples * self.frame_bytes % 2 == 1 { &[0] } else { &[] }
    }

    /// The header for so many samples. Its length never changes.
    pub fn bytes(&self, samples: Option<u64>) -> Result<Vec<u8>> {
        const DS64_BYTES: usize = 28;
        let data = samples.unwrap_or(0).saturating_mul(self.frame_bytes);
        let reserved = if self.may_grow { 8 + DS64_BYTES } else { 0 };
        let riff = data.saturating_add((4 + reserved + self.fixed.len() + 8) as u64 + data % 2);
        let is_long = riff >= u64::from(u32::MAX);
        let first = match (is_long, self.may_grow) {
            (true, true) => {
                let sizes = [riff, data, data / self.frame_bytes].map(u64::to_le_bytes);
                chunk(b"ds64", &[sizes.as_flattened(), &[0; 4]].concat())
            }
            (true, false) => return Err(Error::new("the WAV file outgrew its planned length")),
            (false, true) => chunk(b"JUNK", &[0; DS64_BYTES]),
            (false, false) => Vec::new(),
        };
        let short = |size| if is_long || samples.is_none() { u32::MAX } else { size as u32 };
        let (riff, data) = (short(riff).to_le_bytes(), short(data).to_le_bytes());
        let id = if is_long { b"RF64" } else { b"RIFF" };
        Ok([id, &riff[..], b"WAVE", &first, &self.fixed, b"data", &data].concat())
    }
}

/// Samples as WAV stores them: little-endian, and unsigned if 8 bits wide.
pub(super) fn stored(samples: Samples<'_>) -> Cow<'_, [u8]> {
    let Encoding { scalar, big_endian, .. } = samples.format().into();
    let bytes = samples.bytes();
    match scalar {
        Scalar::I8 => bytes.iter().map(|byte| byte ^ 0x80).collect(),
        _ if big_endian => {
            bytes.chunks(scalar.bytes()).flat_map(|n| n.iter().rev()).copied().collect()
        }
        _ => bytes.into(),
    }
}
