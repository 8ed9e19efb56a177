//! A spectrum analyzer for one span: a zoom FFT with an averaged periodogram.
//!
//! ```text
//! input ─ downconverter (if the span is a small part of the input) ─ periodogram ─ peaks
//! FFT size = the power of two at or above 0.7 s * rate, so a bin is 0.7 to 1.4 Hz wide
//! ```

use num_complex::Complex32;

use super::channel::CAPTURE_RANGE_HZ;
use super::history::{History, LOOKBACK_S};
use super::prior::Span;
use crate::dsp::{Downconverter, Line, Passband, Periodogram, Samples};

/// The longest FFT, in samples. Derived: its 512 kB of data fit in a processor's cache.
pub(super) const MAX_FFT_SIZE: usize = 1 << 16;

/// The longest time between two peak searches when FFTs are rare. Empirical: it bounds the delay
/// with which the background search finds a new station.
const MAX_READ_INTERVAL_S: f64 = 160.0;

/// The least FFT size that resolves about 1 Hz.
fn min_fft_size(rate_hz: f64) -> f64 {
    0.7 * rate_hz
}

/// Whether one FFT cannot resolve the whole input to about 1 Hz.
pub(super) fn is_wideband(rate_hz: f64) -> bool {
    min_fft_size(rate_hz) > MAX_FFT_SIZE as f64
}

pub(super) struct Analyzer {
    pub span: Span,
    /// Narrows the input to the span. It is `None` if the span is most of the input.
    zoom: Option<Downconverter>,
    zoomed: Vec<Complex32>,
    pub spectrum: Periodogram,
    /// The count of FFTs at which the spectrum is next searched for peaks.
    next_read: u64,
    period_s: f64,
    running: bool,
}

impl Analyzer {
    /// Creates an analyzer and runs it on the recent input.
    pub fn new(input: &History, span: Span) -> Self {
        let zoom = zoom(input, span);
        let rate_hz = zoom.as_ref().map_or(input.rate_hz, Downconverter::rate_hz);
        let size = (min_fft_size(rate_hz) as usize).next_power_of_two().clamp(16, MAX_FFT_SIZE);
        let spectrum = Periodogram::new(rate_hz, zoom.is_some() || input.format.is_complex(), size);
        let (zoomed, period_s, running) = (Vec::new(), 0.0, true);
        let mut analyzer = Self { span, zoom, zoomed, spectrum, next_read: 1, period_s, running };
        input.replay(input.start(LOOKBACK_S)).for_each(|samples| analyzer.push(samples));
        analyzer
    }

    /// Sets the least time from the start of one FFT to the start of the next.
    pub fn set_period_s(&mut self, period_s: f64) {
        self.period_s = period_s;
        let hop = period_s * self.spectrum.bin_hz() * self.spectrum.size() as f64;
        self.spectrum.set_hop(hop as usize);
    }

    /// A paused analyzer costs nothing, and keeps its averages.
    pub fn set_running(&mut self, running: bool, input: &History) {
        if running && !self.running {
            self.zoom = zoom(input, self.span);
            self.spectrum.interrupt();
        }
        self.running = running;
    }

    /// The filter that reads the input, if one is running.
    pub fn converter(&mut self) -> Option<&mut Downconverter> {
        self.zoom.as_mut().filter(|_| self.running)
    }

    pub fn push(&mut self, samples: Samples<'_>) {
        match &mut self.zoom {
            _ if !self.running => {}
            None => self.spectrum.push(samples),
            Some(zoom) => {
                self.zoomed.clear();
                zoom.push(samples, &mut self.zoomed);
                self.spectrum.push(Samples::Cf32(&self.zoomed));
            }
        }
    }

    /// The peaks in the span, strongest first. There are none until the average has grown by a
    /// third, or by eight FFTs, since the last search.
    pub fn peaks(&mut self) -> Vec<Line> {
        let ffts = self.spectrum.blocks();
        if ffts < self.next_read {
            return Vec::new();
        }
        let max_interval = ((MAX_READ_INTERVAL_S / self.period_s) as u64).clamp(1, 8);
        self.next_read = ffts + (ffts / 3).clamp(1, max_interval);
        let mut peaks = self.spectrum.lines(CAPTURE_RANGE_HZ.max(2.0 * self.spectrum.bin_hz()));
        if self.zoom.is_some() {
            peaks.iter_mut().for_each(|peak| peak.frequency_hz += self.span.centre_hz);
        }
        peaks.retain(|peak| self.span.contains(peak.frequency_hz));
        peaks
    }
}

fn zoom(input: &History, span: Span) -> Option<Downconverter> {
    // The margin of 10 % lets the noise floor be measured at the ends of the span. The least width
    // keeps impulses short enough to blank.
    let flat_hz = (span.half_width_hz * 1.1).max(400.0);
    let band = Passband { flat_hz, stop_hz: None, min_rate_hz: 2.5 * flat_hz };
    (input.rate_hz >= 2.0 * band.min_rate_hz).then(|| input.downconverter(span.centre_hz, band))
}
