//! A whole capture: what is on the air, how it is sampled, and how the receiver is set.
//!
//! A carrier of amplitude 1 has the scene's C/N0, so the noise power in each complex sample is
//!
//! ```text
//! σ² = rate / (C/N0)
//! ```

use std::ops::Range;

use longwave_core::simulation::Impairment;
use longwave_core::{Complex32, Config, Detector, Event, Receiver};
use rand::SeedableRng;

use crate::channel::{self, Random};
use crate::module::Module;
use crate::transmitter::Transmitter;

/// A stretch of a capture in which time runs without a break.
#[derive(Debug, Clone)]
pub struct Segment {
    /// Its place in the capture. Each segment begins where the one before ends.
    pub span_s: Range<f64>,
    pub main: Transmitter,
    /// A second station, an emulator or an echo. Its time is right too.
    pub other: Option<Transmitter>,
}

/// An unkeyed carrier.
#[derive(Debug, Clone, Copy)]
pub struct Tone {
    pub frequency_hz: f64,
    pub gain: Complex32,
}

/// All that decides a capture and its reception. Equal scenes give equal samples.
#[derive(Debug, Clone)]
pub struct Scene {
    pub rate_hz: f64,
    pub cn0_dbhz: f64,
    pub segments: Vec<Segment>,
    pub tone: Option<Tone>,
    pub impulses_per_s: f64,
    pub impairment: Option<Impairment>,
    /// With a module, the receiver gets its logic output in place of IQ.
    pub module: Option<Module>,
    /// Whether the receiver is told the station, and that the carrier is near 0 Hz.
    pub flags: bool,
    pub detector: Detector,
    pub live: bool,
    /// Decides the noise and the impulses.
    pub seed: u64,
}

/// The input of the receiver.
pub enum Samples {
    Iq(Vec<Complex32>),
    Levels(Vec<f32>),
}

/// An event, and how much of the capture the receiver was free to use for it.
#[derive(Debug, Clone)]
pub struct Report {
    pub event: Event,
    pub received_s: f64,
}

/// An impulse's mean height over the carrier or the noise, whichever is larger: 26 dB.
const IMPULSE_HEIGHT: f32 = 20.0;
/// The larger of the carrier and the noise is given to the receiver at this share of full scale.
const HEADROOM: f32 = 0.02;

impl Scene {
    /// One station in white noise, as a recording of 500 S/s with no flags.
    pub fn new(main: Transmitter, duration_s: f64, cn0_dbhz: f64) -> Self {
        Self {
            rate_hz: 500.0,
            cn0_dbhz,
            segments: vec![Segment { span_s: 0.0..duration_s, main, other: None }],
            tone: None,
            impulses_per_s: 0.0,
            impairment: None,
            module: None,
            flags: false,
            detector: Detector::Auto,
            live: false,
            seed: 0,
        }
    }

    /// The station with which the capture begins.
    pub fn main(&self) -> &Transmitter {
        &self.segments[0].main
    }

    pub fn main_mut(&mut self) -> &mut Transmitter {
        &mut self.segments[0].main
    }

    /// The station with which the capture ends.
    pub fn last(&self) -> &Transmitter {
        &self.segments[self.segments.len() - 1].main
    }

    pub fn duration_s(&self) -> f64 {
        self.segments[self.segments.len() - 1].span_s.end
    }

    /// Lengthens the capture by a segment.
    pub fn append(&mut self, main: Transmitter, duration_s: f64) {
        let start_s = self.duration_s();
        self.segments.push(Segment { span_s: start_s..start_s + duration_s, main, other: None });
    }

    /// The samples that lie in a part of the capture.
    pub fn span(&self, span_s: &Range<f64>) -> Range<usize> {
        let index = |offset_s: f64| (offset_s * self.rate_hz).round() as usize;
        index(span_s.start)..index(span_s.end)
    }

    pub fn noise_power(&self) -> f64 {
        self.rate_hz / 10_f64.powf(self.cn0_dbhz / 10.0)
    }

    /// The sum of the transmitters and the tone, without noise.
    pub fn signal(&self) -> Vec<Complex32> {
        let add = |sum: &mut [Complex32], more: Vec<Complex32>| {
            sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        };
        let parts = self.segments.iter().map(|segment| {
            let span = self.span(&segment.span_s);
            let mut part = segment.main.signal(self.rate_hz, span.clone());
            if let Some(other) = &segment.other {
                add(&mut part, other.signal(self.rate_hz, span));
            }
            part
        });
        let join = |mut all: Vec<Complex32>, part| {
            all.extend(part);
            all
        };
        let mut samples = parts.reduce(join).unwrap_or_default();
        if let Some(Tone { frequency_hz, gain }) = self.tone {
            let mut tone = vec![Complex32::ONE; samples.len()];
            channel::mix(&mut tone, gain, frequency_hz / self.rate_hz, 0);
            add(&mut samples, tone);
        }
        samples
    }

    /// The capture.
    pub fn samples(&self) -> Samples {
        let random = &mut Random::seed_from_u64(self.seed);
        let (mut samples, rms) = (self.signal(), self.noise_power().sqrt() as f32);
        let impair = |samples: &mut [Complex32], before_noise: bool| {
            if let Some(it) = self.impairment.filter(|it| it.precedes_noise() == before_noise) {
                it.begin(self.rate_hz, self.main().carrier_hz)(samples);
            }
        };
        impair(&mut samples, true);
        channel::add_noise(&mut samples, rms, random);
        if self.impulses_per_s > 0.0 {
            let per_sample = self.impulses_per_s / self.rate_hz;
            channel::add_impulses(&mut samples, per_sample, IMPULSE_HEIGHT * rms.max(1.0), random);
        }
        impair(&mut samples, false);
        match self.module {
            Some(it) => Samples::Levels(it.levels(&samples, self.rate_hz, self.main().low_level)),
            None => Samples::Iq(samples),
        }
    }

    /// Runs the receiver on the capture, a second at a time.
    pub fn receive(&self, samples: &Samples, trace: bool) -> Vec<Report> {
        let mut config = Config::new(self.rate_hz);
        (config.detector, config.live, config.trace) = (self.detector, self.live, trace);
        if self.flags {
            (config.station, config.carrier_hz) = (Some(self.main().station), Some(0.0));
        }
        let mut receiver = Receiver::new(&config).expect("a scene's rate is one that it takes");
        let scale = HEADROOM / (self.noise_power().sqrt() as f32).max(1.0);
        let (count, block) = (self.span(&(0.0..self.duration_s())).end, self.rate_hz as usize);
        let (mut reports, mut scaled) = (Vec::new(), Vec::new());
        let mut report = |events: Vec<Event>, end: usize| {
            let received_s = if self.live { end } else { count } as f64 / self.rate_hz;
            reports.extend(events.into_iter().map(|event| Report { event, received_s }));
        };
        for start in (0..count).step_by(block) {
            let end = count.min(start + block);
            let piece = match samples {
                Samples::Iq(all) => {
                    scaled.clear();
                    scaled.extend(all[start..end].iter().map(|sample| sample * scale));
                    longwave_core::Samples::Cf32(&scaled)
                }
                Samples::Levels(all) => longwave_core::Samples::F32(&all[start..end]),
            };
            report(receiver.push(piece), end);
        }
        report(receiver.finish(), count);
        reports
    }
}
