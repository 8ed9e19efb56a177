//! Maximum-likelihood timing of a phase that is keyed in straight ramps, linearised about the
//! expected time.
//!
//! ```text
//! delay    = −Σ φ′ Im(x e^(−jφ)) / Σ φ′²      φ(t): the phase as sent; x: the samples, Δ apart
//! variance = N / (2 Δ Σ φ′²)                  N: noise density over carrier power
//! ```

use num_complex::Complex32;

use super::segment::Segment;
use crate::dsp::Estimate;

use crate::receive::detect::Coherent;
use crate::receive::front::FrontEnd;

/// How much later than `start_s` a second began. `None` if it has no ramps.
pub fn ramp_delay_s(front: &FrontEnd, coherent: &Coherent, start_s: f64) -> Option<Estimate> {
    let corner = |&(ms, rad): &(i32, f64)| (f64::from(ms) / 1e3, coherent.sense * rad);
    let (first_s, _) = corner(coherent.ramps.first()?);
    let (last_s, _) = corner(coherent.ramps.last()?);
    let segment = Segment::new(front, coherent, start_s, first_s..last_s)?;
    let (mut correlation, mut energy) = (0.0, 0.0);
    for ends in coherent.ramps.windows(2) {
        let ((from_s, from_rad), (to_s, to_rad)) = (corner(&ends[0]), corner(&ends[1]));
        let rad_per_s = (to_rad - from_rad) / (to_s - from_s);
        let rotation = Complex32::cis(-(rad_per_s * segment.step_s) as f32);
        // This is e^(−jφ). It is computed at the ramp's first sample, and then rotated.
        let mut replica = None;
        for (time_s, x) in segment.between(from_s, to_s) {
            let rad = from_rad + rad_per_s * (time_s - from_s);
            let replica = replica.get_or_insert_with(|| Complex32::cis(-rad as f32));
            correlation -= rad_per_s * f64::from((x * *replica).im);
            energy += rad_per_s * rad_per_s;
            *replica *= rotation;
        }
    }
    let variance = segment.noise_density / (energy * segment.step_s);
    (energy > 0.0).then_some(Estimate { value: correlation / energy, variance })
}
