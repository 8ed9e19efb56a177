//! A candidate: a spectral peak that may be a station, from its discovery to its channel.
//!
//! A candidate starts with a cheap narrow filter, and changes to a full channel if the allocator
//! chooses it. This file also classifies it, from its keying detector's statistics:
//!
//! ```text
//! priority = 100 + log10(power), and 20 more at an expected frequency    if it is keyed
//!          = 50                                                          if it was keyed for long
//!          = max(z, 0) + prior (+2, 0, -2) + depth (0, -3, -6)           otherwise
//! ```
//!
//! The last form is in standard deviations of the keying statistic z. The weights are empirical.
//! The tuner's tests with tones, hum and weak stations exercise them.

use std::f64::consts::PI;

use num_complex::Complex32;

use super::channel::{BandWriter, Channel};
use super::history::{History, LOOKBACK_S};
use super::keying::{CELLS_PER_S, KeyingDetector};
use super::monitor::{CarrierMonitor, KEYING_STOP_HZ};
use super::prior::Prior;
use super::spurs::SpurModel;
use crate::dsp::{Downconverter, Line, Passband, Samples};
use crate::receive::band::{Band, ChannelKind};

/// The filter of a candidate that has no channel. Empirical: it is as narrow as leaves impulses
/// short enough to blank. The lightning row of `cargo bench --bench air -- hazards` exercises it.
const MONITOR_BAND: Passband = Passband { flat_hz: 200.0, stop_hz: None, min_rate_hz: 800.0 };

// A depth is the RMS variation of a cell's power, as a fraction of the carrier's power.

/// A carrier with less depth is a plain tone. Derived: about half the depth of ALS162, which has
/// the shallowest keying.
const MIN_STATION_DEPTH: f64 = 0.04;
/// A carrier with less depth has no amplitude keying. Empirical: below that of DCF77's pulses.
const MIN_AMPLITUDE_DEPTH: f64 = 0.15;
/// Phase keying alone gives less depth than this. Empirical: above that of ALS162.
const MAX_PHASE_DEPTH: f64 = 0.2;

/// A carrier has left its frequency when less than this fraction of its power remains. Empirical;
/// exercised by the supply line rows of `cargo bench --bench air -- hazards`.
const MIN_REMAINING_POWER: f64 = 0.02;

/// The source of a candidate's baseband samples.
enum Baseband {
    Monitored { converter: Downconverter, samples: Vec<Complex32> },
    Open(Channel),
}

pub(super) struct Candidate {
    /// Its present frequency, and the greatest power that it has had. Keeping the greatest power
    /// stops a fading station from being taken for a sideband.
    pub peak: Line,
    pub prior: Prior,
    pub keying: KeyingDetector,
    /// When it was first found, when the spectrum last showed it, and when its channel opened.
    pub found_s: f64,
    pub seen_s: f64,
    pub opened_s: f64,
    /// The input frequency that is 0 Hz in its baseband, before the AFC.
    centre_hz: f64,
    baseband: Baseband,
    pub monitor: CarrierMonitor,
}

impl Candidate {
    /// Creates a candidate and runs its tests on the recent input.
    pub fn new(peak: Line, prior: Prior, input: &History) -> Self {
        let (from, now_s) = (input.start(LOOKBACK_S), input.now_s());
        let converter = input.downconverter(peak.frequency_hz, MONITOR_BAND);
        let mut candidate = Self {
            peak,
            prior,
            keying: KeyingDetector::default(),
            found_s: now_s,
            seen_s: now_s,
            opened_s: now_s,
            centre_hz: peak.frequency_hz,
            monitor: CarrierMonitor::new(converter.rate_hz(), from as f64 / input.rate_hz, None),
            baseband: Baseband::Monitored { converter, samples: Vec::new() },
        };
        input.replay(from).for_each(|samples| candidate.push(samples));
        candidate
    }

    /// A candidate for the same carrier at a new frequency, which inherits the keying statistics.
    pub fn recentred(&self, frequency_hz: f64, input: &History) -> Self {
        let power = self.peak.power.max(self.keying.typical_power());
        let new = Self::new(Line { frequency_hz, power, ..self.peak }, self.prior, input);
        Self { keying: self.keying.clone(), ..new }
    }

    /// Records that the spectrum shows this candidate again.
    pub fn refresh(&mut self, peak: &Line, now_s: f64) {
        self.seen_s = now_s;
        self.peak.power = self.peak.power.max(peak.power);
        self.peak.noise_density = peak.noise_density;
    }

    pub fn is_open(&self) -> bool {
        matches!(self.baseband, Baseband::Open(_))
    }

    /// Opens its channel, starting up to `replay_s` ago.
    pub fn open(&mut self, input: &History, replay_s: f64, out: &mut BandWriter<'_>) {
        let from = input.start(replay_s);
        let channel = Channel::open(ChannelKind::Carrier, self.centre_hz, input, from, out);
        let drift = self.monitor.afc.initial_drift;
        self.monitor = CarrierMonitor::new(channel.tuning.rate_hz, channel.tuning.start_s, drift);
        self.baseband = Baseband::Open(channel);
        self.opened_s = input.now_s();
        for samples in input.replay(from) {
            self.push(samples);
            if matches!(&self.baseband, Baseband::Open(channel) if channel.is_full()) {
                self.send(out);
            }
        }
        self.send(out);
    }

    pub fn push(&mut self, input: Samples<'_>) {
        match &mut self.baseband {
            Baseband::Open(channel) => channel.push(input),
            Baseband::Monitored { converter, samples } => {
                samples.clear();
                converter.push(input, samples);
                self.monitor.push(samples, &mut self.keying);
                self.peak.frequency_hz = self.centre_hz + self.shift_hz();
            }
        }
    }

    pub fn converter(&mut self) -> &mut Downconverter {
        match &mut self.baseband {
            Baseband::Open(channel) => &mut channel.converter,
            Baseband::Monitored { converter, .. } => converter,
        }
    }

    /// Sends its channel's pending samples, with the AFC's corrections.
    pub fn send(&mut self, out: &mut BandWriter<'_>) {
        self.send_samples(out, false);
    }

    fn send_samples(&mut self, out: &mut BandWriter<'_>, is_last: bool) {
        let Baseband::Open(channel) = &mut self.baseband else { return };
        let (id, before_samples, mut phases) = (channel.tuning.id, out.bands.len(), Vec::new());
        channel.send(out, |samples| {
            phases = self.monitor.push_channel(samples, is_last, &mut self.keying)
        });
        if !phases.is_empty() {
            out.bands.insert(before_samples, Band::Turn(id, phases));
        }
        if let Some(shift_hz) = self.monitor.shift_hz() {
            self.peak.frequency_hz = self.centre_hz + shift_hz;
            let drift_hz_per_s = self.monitor.afc.drift_hz_per_s();
            out.bands.push(Band::Retune { id, carrier_hz: self.peak.frequency_hz, drift_hz_per_s });
        }
    }

    pub fn finish(&mut self, out: &mut BandWriter<'_>) {
        if let Baseband::Open(channel) = &mut self.baseband {
            channel.finish();
        }
        self.send_samples(out, true);
    }

    pub fn close(&mut self, out: &mut BandWriter<'_>) {
        self.send_samples(out, true);
        if let Baseband::Open(channel) = &mut self.baseband {
            channel.close(out);
        }
    }

    /// How far the AFC has followed the carrier from where it was found.
    pub fn shift_hz(&self) -> f64 {
        self.monitor.shift_hz().unwrap_or(0.0)
    }

    /// The noise power in one cell of the keying detector.
    fn cell_noise(&self) -> f64 {
        self.peak.noise_density * CELLS_PER_S as f64
    }

    /// Whether it is an unkeyed interferer that sweeps through the band.
    pub fn is_sweeping(&self) -> bool {
        let has_left = self.keying.min_recent_power() < MIN_REMAINING_POWER * self.peak.power;
        self.keying.is_absent() && (has_left || self.shift_hz().abs() > KEYING_STOP_HZ / 2.0)
    }

    /// Whether all its power is leakage from a keyed neighbour. This happens when an interferer
    /// near a station becomes a candidate and then moves away.
    pub fn is_leakage_from(&self, other: &Self) -> bool {
        let offset_hz = (self.peak.frequency_hz - other.peak.frequency_hz).abs();
        // The leakage passes the monitor's filter, and then the sinc response of a cell.
        let filter_gain = ((KEYING_STOP_HZ - offset_hz) / (KEYING_STOP_HZ / 2.0)).min(1.0);
        let leakage = (filter_gain * CELLS_PER_S as f64 / (PI * offset_hz)).powi(2).min(0.25);
        let own_power = self.keying.min_recent_power();
        offset_hz < KEYING_STOP_HZ
            && other.keying.is_keyed()
            && other.keying.keyed_s() >= self.keying.keyed_s()
            && own_power > 0.0
            && own_power - self.cell_noise() < leakage * other.keying.min_recent_power()
    }

    /// Its power in the spectrum, limited so that a passing interferer does not inflate it.
    pub fn power(&self) -> f64 {
        self.peak.power.min(self.keying.max_typical_power().map_or(f64::MAX, |power| 2.0 * power))
    }

    /// Its power above the noise in the last few seconds.
    pub fn recent_power(&self) -> f64 {
        self.power().min(self.keying.max_recent_power() - self.cell_noise())
    }

    /// Whether it is certainly an unmodulated tone, with no other signal under it.
    pub fn is_plain_tone(&self) -> bool {
        self.keying.max_depth(self.cell_noise()) < MIN_STATION_DEPTH
            && !self.keying.has_excess_variance(self.cell_noise())
            && self.keying.is_absent()
    }

    /// Its rank in the competition for channels. The head of this file has the formula.
    pub fn priority(&self) -> f64 {
        if self.keying.is_keyed() {
            // Some machines also pulse once a second, and may be far stronger than any station.
            let prior = if self.prior == Prior::Expected { 20.0 } else { 0.0 };
            return 100.0 + prior + self.power().max(1e-30).log10();
        }
        if self.keying.is_established() {
            return 50.0;
        }
        let prior = match self.prior {
            Prior::Expected => 2.0,
            Prior::Neutral => 0.0,
            Prior::Mains => -2.0,
        };
        let depth = match self.keying.max_depth(self.cell_noise()) {
            ..MIN_STATION_DEPTH => -6.0,
            ..MIN_AMPLITUDE_DEPTH => -3.0,
            _ => 0.0,
        };
        self.keying.z_score().max(0.0) + prior + depth
    }

    /// The model of its spurs, unless it is too steady to have sidebands.
    pub fn spurs(&self) -> Option<SpurModel> {
        let (keying, Line { frequency_hz, power, .. }) = (&self.keying, self.peak);
        let power = if keying.effective_s() > 0.0 { keying.typical_power() } else { power };
        let keyed = keying.is_keyed();
        let phase_keyed = keying.pattern_rms() < MAX_PHASE_DEPTH * keying.mean_power();
        let modulated = keyed || keying.max_depth(self.cell_noise()) >= MIN_STATION_DEPTH;
        modulated.then_some(SpurModel { frequency_hz, power, keyed, phase_keyed })
    }
}
