//! A channel: a digital downconverter whose output goes to the decoder.
//!
//! ```text
//! y[m] = decimate(lowpass(x[n] exp(-j 2 pi f n / rate)))      f is the carrier's frequency
//! ```

use num_complex::Complex32;

use super::history::History;
use crate::dsp::{Downconverter, Isa, Notch, Passband, Samples};
use crate::receive::band::{Band, ChannelId, ChannelKind, Tuning};

/// The filter of a carrier's channel. From the specification: it passes the main lobe of DCF77's
/// phase code, which has 646 chips a second.
pub const CARRIER_BAND: Passband = Passband { flat_hz: 1000.0, stop_hz: None, min_rate_hz: 2400.0 };

/// How far from a channel's centre the decoder finds a carrier. Peaks closer than this count as
/// one. From the contract of [`ChannelKind::Carrier`].
pub(super) const CAPTURE_RANGE_HZ: f64 = 8.0;

/// The lowest rate of a level channel. Derived: one sample for each 10 ms cell of the detectors.
const MIN_LEVEL_RATE_HZ: f64 = 100.0;

/// The tuner's output list, and the counter that numbers its channels.
pub(super) struct BandWriter<'a> {
    pub bands: &'a mut Vec<Band>,
    next_id: &'a mut u32,
}

impl<'a> BandWriter<'a> {
    pub fn new(bands: &'a mut Vec<Band>, next_id: &'a mut u32) -> Self {
        Self { bands, next_id }
    }

    fn take_id(&mut self) -> ChannelId {
        *self.next_id += 1;
        ChannelId(*self.next_id - 1)
    }
}

pub(super) struct Channel {
    pub tuning: Tuning,
    pub converter: Downconverter,
    /// Removes the input's DC offset, where that falls in the channel.
    dc_notch: Option<Notch>,
    pending: Vec<Complex32>,
}

impl Channel {
    /// Opens a channel whose input starts at the sample with index `from`.
    pub fn open(
        kind: ChannelKind,
        carrier_hz: f64,
        input: &History,
        from: u64,
        out: &mut BandWriter<'_>,
    ) -> Self {
        let (format, input_hz) = (input.format, input.rate_hz);
        let converter = match kind {
            ChannelKind::Carrier => input.downconverter(carrier_hz, CARRIER_BAND),
            ChannelKind::Level => {
                Downconverter::averaging(Isa::best(), format, input_hz, MIN_LEVEL_RATE_HZ)
            }
        };
        let (rate_hz, of_real_input) = (converter.rate_hz(), !format.is_complex());
        let start_s = from as f64 / input_hz + converter.start_s();
        let tuning =
            Tuning { id: out.take_id(), kind, carrier_hz, rate_hz, start_s, of_real_input };
        out.bands.push(Band::Open(tuning));
        // A real input's DC offset is already in the filter's stopband.
        let has_dc =
            !of_real_input && (CAPTURE_RANGE_HZ..rate_hz * 0.6).contains(&carrier_hz.abs());
        let dc_notch = has_dc.then(|| Notch::new(rate_hz, -carrier_hz));
        Self { tuning, converter, dc_notch, pending: Vec::new() }
    }

    pub fn push(&mut self, samples: Samples<'_>) {
        self.converter.push(samples, &mut self.pending);
    }

    /// Whether one second of samples is waiting to be sent.
    pub fn is_full(&self) -> bool {
        self.pending.len() as f64 >= self.tuning.rate_hz
    }

    /// Sends the pending samples, after `process` has seen them. It may change or delay them.
    pub fn send(&mut self, out: &mut BandWriter<'_>, process: impl FnOnce(&mut Vec<Complex32>)) {
        if self.pending.is_empty() {
            return;
        }
        let next = Vec::with_capacity(self.pending.len().min(self.tuning.rate_hz as usize) + 8);
        let mut samples = std::mem::replace(&mut self.pending, next);
        if let Some(notch) = &mut self.dc_notch {
            notch.apply(&mut samples);
        }
        process(&mut samples);
        out.bands.push(Band::Samples(self.tuning.id, samples));
    }

    /// Flushes the filters at the end of the input.
    pub fn finish(&mut self) {
        self.converter.finish(&mut self.pending);
    }

    /// Sends the pending samples and the channel's last band.
    pub fn close(&mut self, out: &mut BandWriter<'_>) {
        self.send(out, |_| {});
        out.bands.push(Band::Close(self.tuning.id));
    }
}
