//! The one wrong time that is no fault: at a jump, where the samples hardly favour the truth.
//!
//! For samples y in white noise of power σ², the log-likelihood ratio of the true signal s against
//! the signal r of the reported timeline is
//!
//! ```text
//! LLR = Σ (|y − r|² − |y − s|²) / σ²
//! ```
//!
//! r has the true amplitude, frequency and phase, so only the keying counts. The sum runs over the
//! whole stretch that the receiver would have had to notice:
//!
//! - If the reported timeline is that of another segment, the stretch is the visit. It runs from
//!   that segment to the far end of the segment in which the reported instant lies.
//! - If no segment has that timeline, the stretch is the whole capture.
//!
//! For a live receiver the stretch ends where the time was reported. A module's output has no
//! Gaussian noise, so its ratio is taken as 0 if r and s are the same and as infinite otherwise.

use std::collections::BTreeMap;

use longwave_core::Complex32;

use crate::scene::{Samples, Scene, Segment};
use crate::score::{Claim, TOLERANCE_S};
use crate::transmitter::Transmitter;

/// A wrong time at a jump is no fault if the samples favour the truth by less than this.
pub const EXCEPTION_NATS: f64 = 2.0;

/// What a capture's wrong times amount to.
#[derive(Debug)]
pub enum Verdict {
    /// There are none.
    Right,
    /// The exception covers them all. This one has the largest ratio.
    Excepted { claim: Claim, nats: f64 },
    /// The first that the exception does not cover, with its ratio if it lies at a jump.
    Wrong { claim: Claim, nats: Option<f64> },
}

/// Applies the exception to a capture's wrong times.
pub fn judge(scene: &Scene, samples: &Samples, wrong: &[Claim]) -> Verdict {
    let mut verdict = Verdict::Right;
    // A wrong timeline gives a claim every second, and all of them have the same ratio.
    let mut known = BTreeMap::new();
    for claim in wrong {
        let place = scene.segments.iter().rposition(|it| it.span_s.start <= claim.offset_s);
        let place = place.unwrap_or(0);
        let steps = (claim.error_s(&scene.segments[place].main) / TOLERANCE_S).round() as i64;
        let key = (claim.station.name(), place, steps, claim.received_s.to_bits());
        match *known.entry(key).or_insert_with(|| ratio_nats(scene, samples, claim, place)) {
            Some(nats) if nats < EXCEPTION_NATS => {
                if !matches!(verdict, Verdict::Excepted { nats: most, .. } if most >= nats) {
                    verdict = Verdict::Excepted { claim: claim.clone(), nats };
                }
            }
            nats => return Verdict::Wrong { claim: claim.clone(), nats },
        }
    }
    verdict
}

/// The ratio for a claim that lies in the segment `place`; `None` if no jump can explain the claim.
fn ratio_nats(scene: &Scene, samples: &Samples, claim: &Claim, place: usize) -> Option<f64> {
    let segments = &scene.segments;
    if segments.iter().all(|it| it.main.start_s == scene.main().start_s) {
        return None;
    }
    let over = |stretch: &[Segment], reported: &Transmitter| -> f64 {
        let each = stretch.iter().map(|it| segment_nats(scene, samples, it, reported, claim));
        each.sum()
    };
    let before = (0..place).rfind(|&i| claim.fits(&segments[i]));
    let after = (place + 1..segments.len()).find(|&i| claim.fits(&segments[i]));
    let visits = [
        before.map(|i| over(&segments[i + 1..=place], &segments[i].main)),
        after.map(|i| over(&segments[place..i], &segments[i].main)),
    ];
    visits.into_iter().flatten().reduce(f64::min).or_else(|| {
        // A jump can spell a third time, but cannot move the seconds or change the station.
        let sent = &segments[place].main;
        let error_s = claim.error_s(sent);
        (sent.station == claim.station && (error_s - error_s.round()).abs() < TOLERANCE_S)
            .then(|| over(segments, &sent.shifted(error_s.round())))
    })
}

/// One segment's part of the ratio.
fn segment_nats(
    scene: &Scene,
    samples: &Samples,
    segment: &Segment,
    reported: &Transmitter,
    claim: &Claim,
) -> f64 {
    let span = scene.span(&(segment.span_s.start..segment.span_s.end.min(claim.received_s)));
    if span.is_empty() {
        return 0.0;
    }
    let Transmitter { gain, carrier_hz, seed, .. } = segment.main;
    let reported = Transmitter { gain, carrier_hz, seed, ..reported.clone() };
    let [truth, reported] =
        [&segment.main, &reported].map(|it| it.signal(scene.rate_hz, span.clone()));
    let mut pairs = truth.iter().zip(&reported);
    match samples {
        Samples::Iq(all) => {
            let term = |((s, r), y): ((&Complex32, &Complex32), &Complex32)| {
                f64::from((y - r).norm_sqr() - (y - s).norm_sqr())
            };
            pairs.zip(&all[span]).map(term).sum::<f64>() / scene.noise_power()
        }
        Samples::Levels(_) if pairs.all(|(s, r)| (s - r).norm_sqr() < 1e-4) => 0.0,
        Samples::Levels(_) => f64::INFINITY,
    }
}
