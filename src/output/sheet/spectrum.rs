//! The average spectrum of a stream, taken as it passes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::capture::Encoding;
use crate::dsp::Samples;
use crate::error::Result;
use crate::stream::{Chunk, Source, StreamInfo};

/// Transforms for each second of input. More would slow a wide recording and show nothing new.
const TRANSFORMS_PER_S: f64 = 4.0;

/// A spectrum that grows while its source is read.
#[derive(Clone)]
pub(crate) struct Spectrum {
    info: StreamInfo,
    /// Power summed in each bin, and the number of transforms.
    sums: Arc<Mutex<(Vec<f64>, u64)>>,
}

impl Spectrum {
    /// Wraps a source so that all it gives goes into the spectrum.
    pub fn tap(source: Box<dyn Source>) -> (Box<dyn Source>, Self) {
        let info = source.info();
        let size = ((4.0 * info.rate_hz) as usize).next_power_of_two().clamp(256, 1 << 16);
        let spectrum = Self { info, sums: Arc::new(Mutex::new((vec![0.0; size], 0))) };
        let hann = |n: usize| (std::f32::consts::PI * n as f32 / size as f32).sin().powi(2);
        let analyser = Analyser {
            fft: FftPlanner::new().plan_fft_forward(size),
            // A full-scale complex tone reads 0 dB.
            window: (0..size).map(|n| hann(n) * 2.0 / size as f32).collect(),
            numbers: Vec::new(),
            pause: ((info.rate_hz / TRANSFORMS_PER_S) as usize).saturating_sub(size),
            to_skip: 0,
            spectrum: spectrum.clone(),
        };
        (Box::new(Tap { source, analyser }), spectrum)
    }

    fn sums(&self) -> MutexGuard<'_, (Vec<f64>, u64)> {
        self.sums.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Frequency in Hz and level in dB of full scale, from low to high. Empty if there is none.
    pub(super) fn points(&self) -> Vec<(f64, f64)> {
        let (sums, count) = &*self.sums();
        let size = sums.len() as i64;
        let lowest = if self.info.format.is_complex() { -size / 2 } else { 0 };
        let point = |bin: i64| {
            let power = sums[bin.rem_euclid(size) as usize] / *count as f64;
            (bin as f64 * self.info.rate_hz / size as f64, 10.0 * power.max(1e-20).log10())
        };
        if sums.iter().all(|&sum| sum == 0.0) {
            Vec::new()
        } else {
            (lowest..size / 2).map(point).collect()
        }
    }

    pub(super) fn info(&self) -> StreamInfo {
        self.info
    }
}

struct Analyser {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    numbers: Vec<f32>,
    /// Samples between one transform and the next.
    pause: usize,
    to_skip: usize,
    spectrum: Spectrum,
}

impl Analyser {
    fn push(&mut self, samples: Samples<'_>) {
        let format = samples.format();
        let (width, per_sample) = (format.bytes_per_sample(), 1 + usize::from(format.is_complex()));
        let mut bytes = samples.bytes();
        while !bytes.is_empty() {
            let skipped = self.to_skip.min(bytes.len() / width);
            self.to_skip -= skipped;
            bytes = &bytes[skipped * width..];
            let wanted = self.window.len() - self.numbers.len() / per_sample;
            let (taken, rest) = bytes.split_at(bytes.len().min(wanted * width));
            Encoding::from(format).convert(taken, &mut self.numbers);
            bytes = rest;
            if taken.len() == wanted * width {
                self.transform(per_sample);
            }
        }
    }

    fn transform(&mut self, per_sample: usize) {
        let sane = |x: Option<&f32>| x.copied().filter(|x| x.abs() < 1e12).unwrap_or(0.0);
        let samples = self
            .numbers
            .chunks(per_sample)
            .map(|n| Complex32::new(sane(n.first()), sane(n.get(1))));
        let mut bins: Vec<Complex32> = samples.zip(&self.window).map(|(x, w)| x * w).collect();
        self.fft.process(&mut bins);
        let (sums, count) = &mut *self.spectrum.sums();
        sums.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += f64::from(bin.norm_sqr()));
        *count += 1;
        self.numbers.clear();
        self.to_skip = self.pause;
    }
}

struct Tap {
    source: Box<dyn Source>,
    analyser: Analyser,
}

impl Source for Tap {
    fn info(&self) -> StreamInfo {
        self.source.info()
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        let chunk = self.source.read()?;
        if let Chunk::Samples(samples, _) = chunk {
            self.analyser.push(samples);
        }
        Ok(chunk)
    }
}
