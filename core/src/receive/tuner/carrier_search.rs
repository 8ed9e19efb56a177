//! The carrier search: a coarse-to-fine spectral search, and the schedule that limits its cost.
//!
//! ```text
//! narrowband input:  one full-band analyzer with bins of about 1 Hz
//! wideband input:    one full-band analyzer with coarse bins
//!                    + a fine analyzer on each span where a station is expected
//!                    + a temporary zoom on each new coarse peak
//! given carrier:     one fine analyzer around it, only if the carrier itself shows no keying
//! ```
//!
//! The fast search runs until a station is acquired, and for a short time after that. The
//! background search then looks for new stations at a small part of the cost.
//!
//! Unless another origin is given, the values below are empirical. They trade processor time for
//! the delay in finding a station. The tuner's tests with wideband inputs and with stations that
//! start late exercise them.

use super::analyzer::{Analyzer, MAX_FFT_SIZE, is_wideband};
use super::history::History;
use super::prior::Span;
use crate::dsp::Line;

/// How far the true carrier may be from a given one. Derived: about 20 ppm of the 125 MHz
/// oscillator in a common upconverter.
const MAX_TUNING_ERROR_HZ: f64 = 2400.0;
/// How long a given carrier has to show keying before the frequencies around it are searched.
const GIVEN_CARRIER_TIMEOUT_S: f64 = 10.0;

/// How long a zoom runs if it finds nothing.
const ZOOM_TIMEOUT_S: f64 = 15.0;
/// The least time between the starts of two zooms, once there is a likely station.
const ZOOM_INTERVAL_S: f64 = 2.0;
/// How long the fast search waits before it zooms on the same frequency again.
const ZOOM_HOLD_OFF_S: f64 = 60.0;
/// How long a frequency that held no station is ignored, once a station is being received.
pub(super) const BACKGROUND_HOLD_OFF_S: f64 = 3600.0;

/// The time between full-band FFTs of a wideband input, in the fast and the background search.
const FAST_PERIOD_S: f64 = 0.125;
const BACKGROUND_PERIOD_S: f64 = 20.0;
/// How much of a narrowband input the background search transforms, in samples a second.
const BACKGROUND_SAMPLES_PER_S: f64 = 6000.0;

/// In the background search, each fine analyzer runs for one time slot in each cycle of slots.
const SLOT_S: f64 = 4.0;
const SLOTS_PER_CYCLE: usize = 32;

/// The search of a wideband input slows down by this factor after it has run for these times.
const BACKOFF_FACTOR: usize = 4;
const FAST_BACKOFF_AFTER_S: f64 = 120.0;
const BACKGROUND_BACKOFF_AFTER_S: f64 = 300.0;

/// A peak found at once at an expected frequency is probably a station. While it is tested, in the
/// first seconds of the fast search, the fine analyzers pause after this many FFTs.
const INITIAL_TEST_S: f64 = 8.0;
const INITIAL_FFTS: u64 = 2;

/// How many peaks can be monitored at once. Each costs one pass over the input, and the budget is
/// a number of samples a second.
pub(super) fn max_monitored(rate_hz: f64, fast: bool) -> usize {
    let samples_per_s = if fast { 8e6 } else { 1.5e6 };
    ((samples_per_s / rate_hz) as usize).clamp(8, 48)
}

/// The progress towards a first station, which the allocator feeds back to the search.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Acquisition {
    #[default]
    Searching,
    /// A new peak at an expected frequency is being tested for keying.
    Testing,
    /// A channel is keyed, or very probably will be.
    Acquired,
}

/// The frequencies that were examined lately, and are ignored for a time.
#[derive(Default)]
pub(super) struct HoldOffList(Vec<HoldOff>);

struct HoldOff {
    frequency_hz: f64,
    since_s: f64,
}

impl HoldOffList {
    pub fn insert(&mut self, frequency_hz: f64, since_s: f64) {
        self.0.push(HoldOff { frequency_hz, since_s });
    }

    pub fn expire(&mut self, now_s: f64, hold_off_s: f64) {
        self.0.retain(|entry| now_s - entry.since_s < hold_off_s);
    }

    pub fn has_any_in(&self, span: Span) -> bool {
        self.0.iter().any(|entry| span.contains(entry.frequency_hz))
    }
}

/// A temporary analyzer on a coarse peak.
struct Zoom {
    analyzer: Analyzer,
    until_s: f64,
}

/// The default value searches nowhere.
#[derive(Default)]
pub(super) struct CarrierSearch {
    /// The span around a given carrier, which is not searched before `deferred_until_s`.
    deferred: Option<Span>,
    deferred_until_s: f64,
    full_band: Option<Analyzer>,
    fine: Vec<Analyzer>,
    zooms: Vec<Zoom>,
    zoomed: HoldOffList,
    last_zoom_s: f64,
    /// The last times at which the search was in each mode.
    last_fast_s: f64,
    last_background_s: f64,
    acquisition: Acquisition,
}

impl CarrierSearch {
    pub fn around(carrier_hz: f64, input: &History) -> Self {
        let deferred = Some(Span { centre_hz: carrier_hz, half_width_hz: MAX_TUNING_ERROR_HZ });
        let deferred_until_s = input.now_s() + GIVEN_CARRIER_TIMEOUT_S;
        Self { deferred, deferred_until_s, ..Self::default() }
    }

    pub fn everywhere(expected: &[Span], input: &History) -> Self {
        let all = Span { centre_hz: 0.0, half_width_hz: input.rate_hz / 2.0 };
        let full_band = Some(Analyzer::new(input, all));
        let spans = expected.iter().filter(|_| is_wideband(input.rate_hz));
        let fine = spans.map(|&span| Analyzer::new(input, span)).collect();
        Self { full_band, fine, last_background_s: input.now_s(), ..Self::default() }
    }

    /// Whether the search around a given carrier has not started.
    pub fn is_deferred(&self) -> bool {
        self.deferred.is_some()
    }

    pub fn analyzers(&mut self) -> impl Iterator<Item = &mut Analyzer> {
        let zooms = self.zooms.iter_mut().map(|zoom| &mut zoom.analyzer);
        self.full_band.iter_mut().chain(&mut self.fine).chain(zooms)
    }

    /// Sets how often each analyzer runs, for the fast or the background search.
    pub fn schedule(&mut self, fast: bool, acquisition: Acquisition, input: &History) {
        self.acquisition = acquisition;
        if fast { self.schedule_fast(input) } else { self.schedule_background(input) }
    }

    fn schedule_fast(&mut self, input: &History) {
        let (now_s, rate_hz) = (input.now_s(), input.rate_hz);
        self.last_fast_s = now_s;
        let elapsed_s = now_s - self.last_background_s;
        if let Some(span) = self.deferred.take_if(|_| now_s >= self.deferred_until_s) {
            self.fine.push(Analyzer::new(input, span));
        }
        if let Some(full_band) = &mut self.full_band {
            let urgent =
                self.acquisition == Acquisition::Searching && elapsed_s < FAST_BACKOFF_AFTER_S;
            let backoff = if urgent { 1.0 } else { BACKOFF_FACTOR as f64 };
            let period_s = backoff * FAST_PERIOD_S.max(MAX_FFT_SIZE as f64 / rate_hz);
            full_band.set_period_s(if is_wideband(rate_hz) { period_s } else { 0.0 });
        }
        let testing = self.acquisition == Acquisition::Testing && elapsed_s < INITIAL_TEST_S;
        for analyzer in &mut self.fine {
            analyzer.set_running(!testing || analyzer.spectrum.blocks() < INITIAL_FFTS, input);
        }
    }

    fn schedule_background(&mut self, input: &History) {
        let (now_s, rate_hz) = (input.now_s(), input.rate_hz);
        self.last_background_s = now_s;
        let elapsed_s = now_s - self.last_fast_s;
        let backoff = if elapsed_s > BACKGROUND_BACKOFF_AFTER_S { BACKOFF_FACTOR } else { 1 };
        if let Some(full_band) = &mut self.full_band {
            let wide_s = BACKGROUND_PERIOD_S * backoff as f64;
            let narrow_s = rate_hz / BACKGROUND_SAMPLES_PER_S;
            full_band.set_period_s(if is_wideband(rate_hz) { wide_s } else { narrow_s });
        }
        // The analyzer around a given carrier gets no slot.
        let (count, has_slots) = (self.fine.len(), self.full_band.is_some());
        let slot = (now_s / SLOT_S) as usize % (SLOTS_PER_CYCLE * backoff);
        for (index, analyzer) in self.fine.iter_mut().enumerate() {
            analyzer.set_running(has_slots && slot == index * SLOTS_PER_CYCLE / count, input);
        }
    }

    /// The peaks found since the last call, to about 1 Hz. `needs_zoom` says whether a coarse
    /// peak, in bins of the given width, is worth resolving.
    pub fn peaks(&mut self, input: &History, needs_zoom: impl Fn(&Line, f64) -> bool) -> Vec<Line> {
        let now_s = input.now_s();
        let mut peaks: Vec<Line> = self.fine.iter_mut().flat_map(Analyzer::peaks).collect();
        match &mut self.full_band {
            Some(coarse) if is_wideband(input.rate_hz) => {
                let fast = self.last_fast_s >= self.last_background_s;
                let hold_off_s = if fast { ZOOM_HOLD_OFF_S } else { BACKGROUND_HOLD_OFF_S };
                self.zoomed.expire(now_s, hold_off_s);
                let bin_hz = coarse.spectrum.bin_hz();
                for peak in coarse.peaks().iter().filter(|peak| needs_zoom(peak, bin_hz)) {
                    self.start_zoom(peak.frequency_hz, bin_hz, input);
                }
            }
            Some(full_band) => peaks.extend(full_band.peaks()),
            None => {}
        }
        self.zooms.retain_mut(|zoom| {
            let found = zoom.analyzer.peaks();
            peaks.extend(&found);
            found.is_empty() && now_s < zoom.until_s
        });
        if !input.format.is_complex() {
            // Nearer to 0 Hz or to half the rate, a peak cannot be separated from its image.
            let usable_hz = 15.0..input.rate_hz / 2.0 - 5.0;
            peaks.retain(|peak| usable_hz.contains(&peak.frequency_hz.abs()));
        }
        peaks
    }

    /// Zooms on a coarse peak, if no other analyzer covers it and the budget allows.
    fn start_zoom(&mut self, centre_hz: f64, bin_hz: f64, input: &History) {
        let now_s = input.now_s();
        let span = Span { centre_hz, half_width_hz: (1.5 * bin_hz).max(20.0) };
        let covered = self.zoomed.has_any_in(span)
            || self.fine.iter().any(|analyzer| analyzer.span.contains(centre_hz));
        let is_due = self.acquisition == Acquisition::Searching
            || now_s - self.last_zoom_s > ZOOM_INTERVAL_S;
        if !covered && is_due && self.zooms.len() < max_monitored(input.rate_hz, true) / 2 {
            self.last_zoom_s = now_s;
            self.zoomed.insert(centre_hz, now_s);
            let analyzer = Analyzer::new(input, span);
            self.zooms.push(Zoom { analyzer, until_s: now_s + ZOOM_TIMEOUT_S });
        }
    }
}
