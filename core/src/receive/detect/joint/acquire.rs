//! Acquisition for the joint detector: a likelihood-ratio test of two signals against one.
//!
//! Each lone waveform is fitted first. If one leaves only noise, the test ends there, so a lone
//! signal costs little. Otherwise each station is fitted together with a steady carrier, and with
//! each other station on its frequency. The carrier is shared if the best mixture
//!
//! ```text
//! scores 3 nats a second more than the best lone waveform,
//! leaves little more than noise, and
//! is not just one station with another depth of keying.
//! ```
//!
//! Different mixtures can give the same samples: JJY under a steady carrier looks like WWVB under
//! another. So each station whose mixture is nearly the best gets a track, and the frames decide.

use super::baseband::{Afc, Baseband};
use super::detector::JointDetector;
use super::gains::Gains;
use super::separator::Separator;
use super::survivors::{Explanation, Observation, explain};
use super::synchronise::{Synchronisation, synchronise};
use super::waveform::{SLOT_S, SLOTS, Waveform};
use crate::receive::detect::detection::{Acquisition, DetectorKind};
use crate::receive::front::FrontEnd;
use crate::receive::timing::SecondClock;
use crate::station::Station;

// Unless another origin is given, the values below are empirical. They are checked by
// `core/tests/shared_carrier.rs`, and by `never-wrong`.

/// The part of each slot that is used. Derived: it leaves out edges within 25 ms of the boundary.
const WINDOW_S: f64 = 0.05;
/// A lone waveform with a smaller misfit has left only noise. Derived: a second signal of 20 dB-Hz
/// raises the misfit to about 2.
const MAX_LONE_MISFIT: f64 = 1.5;
/// By how much a mixture must beat every lone waveform, in score and in misfit.
const MIN_MARGIN_NATS_PER_S: f64 = 3.0;
const MIN_MISFIT_RATIO: f64 = 1.8;
/// A mixture may leave this many times the noise, plus this share of the stations' power.
const MAX_MISFIT: f64 = 2.5;
const MAX_UNEXPLAINED_SHARE: f64 = 0.004;
/// Each signal must have this many times the power that remains in a slot: 7 dB.
const MIN_SIGNAL_TO_RESIDUAL: f64 = 5.0;
/// A mixture that is no further behind the best one may be the true one.
const TIE_NATS_PER_S: f64 = 1.0;
/// A steady carrier with less than this share of the station's amplitude does not trouble the
/// matched detector: -12 dB.
const HARMLESS_AMPLITUDE: f64 = 0.25;
/// Gains that turn against each other more slowly than this may be of one transmitter.
const SAME_SOURCE_RAD_PER_S: f64 = 0.02;
/// The change within slots may be this share of the power that a second waveform explains.
const MAX_RIPPLE_SHARE: f64 = 0.2;

/// What a channel holds.
pub enum Occupancy {
    /// One signal explains it.
    Lone,
    /// Two signals do. There is an acquisition for each station that is wanted.
    Shared(Vec<Acquisition>),
    /// It is too weak to tell, or neither explains it.
    Unknown,
}

/// The seconds of the span under one candidate for the on-time point.
struct Timing {
    /// Points at the last of them.
    clock: SecondClock,
    seconds: Vec<Observation>,
    /// The mean power of the change within a slot, relative to the noise. It is 1 for pure keying.
    ripple: f64,
}

/// Two waveforms, with the timing under which they fit best.
struct Mixture<'a> {
    waveforms: [&'a Waveform; 2],
    timing: &'a Timing,
    fit: Explanation,
}

/// Tests the cells since `from_s` for two signals. `likely` is a station that is thought to be
/// there, and only sets the order of the work.
pub fn acquire_joint(
    front: &FrontEnd,
    stations: &[Station],
    likely: Option<Station>,
    from_s: f64,
) -> Occupancy {
    let test = |afc| test_for_two(front, afc, stations, likely, from_s);
    if front.turning.is_still() {
        return test(Afc::Undone);
    }
    match test(Afc::Kept) {
        Occupancy::Lone => Occupancy::Lone,
        // The carriers hold still without the AFC, unless the receiver really drifts.
        with_afc => match test(Afc::Undone) {
            Occupancy::Unknown => with_afc,
            without_afc => without_afc,
        },
    }
}

fn test_for_two(
    front: &FrontEnd,
    afc: Afc,
    stations: &[Station],
    likely: Option<Station>,
    from_s: f64,
) -> Occupancy {
    let Some(sync) = synchronise(front, afc, from_s) else { return Occupancy::Unknown };
    let (steady, silence, mut keyed) =
        (Waveform::steady(), Waveform::silence(), Waveform::all_keyed());
    keyed.sort_by_key(|waveform| waveform.station != likely);

    let (mut timings, mut lone) = (Vec::new(), Vec::new());
    for clock in &sync.clocks {
        let Some(timing) = Timing::new(front, &sync, clock, from_s) else { continue };
        for waveform in keyed.iter().chain([&steady]) {
            lone.extend(timing.explain([waveform, &silence], &sync));
            if lone.last().is_some_and(|fit: &Explanation| fit.misfit < MAX_LONE_MISFIT) {
                return Occupancy::Lone;
            }
        }
        timings.push(timing);
    }
    let lone = lone.into_iter().max_by(|a, b| a.nats_per_s.total_cmp(&b.nats_per_s));

    let mut mixtures = Vec::new();
    for (index, first) in keyed.iter().enumerate() {
        let partners = keyed[index + 1..].iter().filter(|it| share_a_frequency(first, it));
        for waveforms in partners.chain([&steady]).map(|second| [first, second]) {
            mixtures.extend(timings.iter().filter_map(|timing| {
                Some(Mixture { waveforms, timing, fit: timing.explain(waveforms, &sync)? })
            }));
        }
    }
    mixtures.sort_by(|a, b| b.fit.nats_per_s.total_cmp(&a.fit.nats_per_s));
    let Some((best, lone)) = mixtures.first().zip(lone) else { return Occupancy::Unknown };
    if !best.beats(&lone) {
        return Occupancy::Unknown;
    }
    let least_nats = best.fit.nats_per_s - TIE_NATS_PER_S;
    mixtures.retain(|mixture| mixture.fit.nats_per_s >= least_nats);
    if mixtures.iter().any(Mixture::is_one_station) {
        return Occupancy::Lone;
    }
    let acquire =
        |&station: &Station| mixtures.iter().find_map(|it| it.acquire(station, front, &sync));
    Occupancy::Shared(stations.iter().filter_map(acquire).collect())
}

/// Whether two waveforms are of different stations that have a frequency in common.
fn share_a_frequency(a: &Waveform, b: &Waveform) -> bool {
    a.station.zip(b.station).is_some_and(|(a, b)| {
        a != b && a.carriers_hz().any(|hz| b.carriers_hz().any(|other_hz| other_hz == hz))
    })
}

impl Timing {
    /// `None` if a second is digital silence.
    fn new(
        front: &FrontEnd,
        sync: &Synchronisation,
        clock: &SecondClock,
        from_s: f64,
    ) -> Option<Self> {
        // Each candidate gets the same number of seconds, so that the scores can be compared.
        let count = (front.end_s() - from_s) as usize - 1;
        let (mut clock, mut seconds, mut ripple) = (clock.after(from_s), Vec::new(), 0.0);
        for _ in 0..count {
            let baseband = Baseband::new(front, sync.afc, clock.start_s, sync.rad_per_s)?;
            let slots = baseband.slots(clock.start_s, WINDOW_S, sync.cell_noise);
            for slot in 0..SLOTS {
                let centre_s = clock.start_s + (slot as f64 + 0.5) * SLOT_S;
                let early = baseband.mean(centre_s - WINDOW_S / 2.0, centre_s);
                ripple += (early - slots.values[slot]).norm_sqr() / slots.noise;
            }
            seconds.push(Observation { middle_s: baseband.middle_s, slots });
            clock.advance(1);
        }
        clock.advance(-1);
        Some(Self { clock, seconds, ripple: ripple / (count * SLOTS) as f64 })
    }

    fn explain(&self, waveforms: [&Waveform; 2], sync: &Synchronisation) -> Option<Explanation> {
        let prior = Gains::unknown(self.seconds[0].middle_s, sync.rad_per_s, sync.power);
        explain(&self.seconds, waveforms, prior)
    }

    /// The mean variance of a slot.
    fn noise(&self) -> f64 {
        self.seconds.iter().map(|it| it.slots.noise).sum::<f64>() / self.seconds.len() as f64
    }
}

impl Mixture<'_> {
    /// Whether it explains the span, and far better than the best lone waveform does.
    fn beats(&self, lone: &Explanation) -> bool {
        let (fit, noise) = (&self.fit, self.timing.noise());
        let snr = [0, 1].map(|term| fit.gains.power(term) / noise);
        let keyed_snr = snr[0] + if self.waveforms[1].station.is_some() { snr[1] } else { 0.0 };
        let is_better = fit.nats_per_s > lone.nats_per_s + MIN_MARGIN_NATS_PER_S
            && lone.misfit > MIN_MISFIT_RATIO * fit.misfit;
        // Phase ramps and slow filters change the carrier within a slot, which no mixture does.
        let is_keying =
            self.timing.ripple < MAX_LONE_MISFIT + MAX_RIPPLE_SHARE * (lone.misfit - fit.misfit);
        is_better
            && is_keying
            && fit.misfit < MAX_MISFIT + MAX_UNEXPLAINED_SHARE * keyed_snr
            && snr[0].min(snr[1]) > MIN_SIGNAL_TO_RESIDUAL * fit.misfit
    }

    /// Whether its steady carrier is negligible, or only makes up for a fault of one transmitter:
    /// keying that is shallow or upside down.
    fn is_one_station(&self) -> bool {
        let ([station, partner], gains) = (self.waveforms, &self.fit.gains);
        let ratio = gains.value[1] / gains.value[0];
        let is_in_step = ratio.im.abs() < HARMLESS_AMPLITUDE / 2.0
            && (gains.rad_per_s[0] - gains.rad_per_s[1]).abs() < SAME_SOURCE_RAD_PER_S;
        // The two levels of the sum, and whether the lower is at most half the higher.
        let (low, full) = (station.low_level + ratio.re, 1.0 + ratio.re);
        let is_keyed = |low: f64, high: f64| (-0.1..0.5).contains(&(low / high));
        let is_fault = !station.reverses && (is_keyed(low, full) || is_keyed(full, low));
        partner.station.is_none() && (ratio.norm() < HARMLESS_AMPLITUDE || is_in_step && is_fault)
    }

    /// `None` if the station is not in it.
    fn acquire(
        &self,
        station: Station,
        front: &FrontEnd,
        sync: &Synchronisation,
    ) -> Option<Acquisition> {
        let own = self.waveforms.iter().position(|it| it.station == Some(station))?;
        let (gains, clock) = (self.fit.gains, self.timing.clock.clone());
        let separator = Separator {
            waveforms: [own, 1 - own].map(|term| self.waveforms[term].clone()),
            clocks: [clock.clone(), clock.clone()],
            gains: if own == 0 { gains } else { gains.swapped() },
            cell_noise: sync.cell_noise,
            afc: sync.afc,
        };
        let kind = DetectorKind::Joint { partner: self.waveforms[1 - own].station };
        let detector = Box::new(JointDetector::new(station, front, separator));
        Some(Acquisition { station, kind, detector, clock })
    }
}
