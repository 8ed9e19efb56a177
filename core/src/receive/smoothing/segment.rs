//! A short stretch of a channel at its full bandwidth, with the carrier taken out.

use std::ops::Range;

use num_complex::Complex32;

use crate::dsp::narrow::derotate;
use crate::receive::detect::Coherent;
use crate::receive::front::FrontEnd;

/// Samples that are scaled and rotated so that the unreduced carrier is 1.
pub struct Segment {
    /// The time of the first sample. All times count from the segment's origin.
    first_s: f64,
    pub step_s: f64,
    /// The two-sided density of the noise in the real part, and in the imaginary part.
    pub noise_density: f64,
    samples: Vec<Complex32>,
}

impl Segment {
    /// Cuts out `span_s` about the origin `at_s`. `None` if the channel lacks a part of it.
    pub fn new(front: &FrontEnd, second: &Coherent, at_s: f64, span_s: Range<f64>) -> Option<Self> {
        let (start_s, samples) = front.wide.between(at_s + span_s.start, at_s + span_s.end);
        let (step_s, carrier) = (front.wide.step_s(), &second.carrier);
        if (samples.len() + 2) as f64 * step_s < span_s.end - span_s.start {
            return None;
        }
        let mut samples: Vec<_> = samples.iter().map(|x| x / carrier.amplitude).collect();
        let first_s = start_s + step_s / 2.0;
        derotate(&mut samples, carrier.phase_at(first_s), carrier.speed * step_s);
        let noise_density = second.noise_density / 2.0;
        Some(Self { first_s: first_s - at_s, step_s, noise_density, samples })
    }

    /// Replaces each sample x by (x − zero) / unit.
    pub fn rescale(&mut self, zero: Complex32, unit: Complex32) {
        let scale = unit.inv();
        self.samples.iter_mut().for_each(|x| *x = (*x - zero) * scale);
        self.noise_density *= f64::from(scale.norm_sqr());
    }

    /// The mean of the samples between two times, or zero if there are none.
    pub fn mean(&self, from_s: f64, to_s: f64) -> Complex32 {
        let samples = &self.samples[self.index(from_s)..self.index(to_s)];
        samples.iter().sum::<Complex32>() / samples.len().max(1) as f32
    }

    /// The samples between two times, each with its time.
    pub fn between(&self, from_s: f64, to_s: f64) -> impl Iterator<Item = (f64, Complex32)> {
        let with_time = move |i: usize| (self.first_s + i as f64 * self.step_s, self.samples[i]);
        (self.index(from_s)..self.index(to_s)).map(with_time)
    }

    fn index(&self, time_s: f64) -> usize {
        (((time_s - self.first_s) / self.step_s).ceil() as usize).min(self.samples.len())
    }
}
