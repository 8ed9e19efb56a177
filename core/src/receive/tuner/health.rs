//! Detects a silent or a clipping input.
//!
//! ```text
//! silent    = no sample has differed from the one before it for 3 s
//! clipping  = more than 2 % of a subsample of the last second lies at full scale
//! ```

use crate::dsp::Samples;
use crate::receive::band::InputHealth;

/// About how many samples a second are checked for clipping. Derived: at the threshold, eight of
/// them are clipped.
const CHECKS_PER_S: f64 = 400.0;

/// The fraction of samples at full scale above which clipping is reported. Empirical: it is high
/// enough that occasional impulses are not reported.
const MAX_CLIPPED: f64 = 0.02;

/// How long the input must be constant to count as silent. From the specification: a DCF77 module's
/// output is constant for up to 1.9 s. One report interval is added.
const SILENT_AFTER_S: f64 = 3.0;

#[derive(Default)]
pub(super) struct HealthMeter {
    stride: usize,
    /// How many samples lie before the next one to check.
    skip: usize,
    checked: usize,
    clipped: usize,
    /// The bytes of the first sample since the last report.
    first: Vec<u8>,
    varied: bool,
    /// When the last report was made in which the input had varied.
    varied_s: Option<f64>,
    last_report: InputHealth,
}

impl HealthMeter {
    pub fn new(rate_hz: f64) -> Self {
        // A stride with no small factor does not sample a carrier at the same phase every time.
        let least = (rate_hz / CHECKS_PER_S) as usize;
        let stride = (least..).find(|n| [2, 3, 5, 7].iter().all(|p| n % p != 0)).unwrap_or(1);
        Self { stride, ..Self::default() }
    }

    pub fn push(&mut self, samples: Samples<'_>) {
        let (bytes, size) = (samples.bytes(), samples.format().bytes_per_sample());
        if !self.varied && !bytes.is_empty() {
            if self.first.is_empty() {
                self.first.extend_from_slice(&bytes[..size]);
            }
            self.varied =
                bytes[..size] != self.first || bytes[size..] != bytes[..bytes.len() - size];
        }
        let byte = |x: u8| x == u8::MIN || x == u8::MAX;
        let word = |x: i16| x.unsigned_abs() >= i16::MAX as u16;
        // A float can exceed 1 without harm. Only values at exactly 1 show a converter's limit.
        let float = |x: f32| (x.abs() - 1.0).abs() < 1e-4;
        match samples {
            Samples::Cu8(iq) => self.check(iq, |[i, q]| byte(i) | byte(q)),
            Samples::Cs8(iq) => self.check(iq, |iq| iq.iter().any(|x| x.unsigned_abs() >= 127)),
            Samples::Cs16(iq) => self.check(iq, |[i, q]| word(i) | word(q)),
            Samples::Cf32(iq) => self.check(iq, |z| float(z.re) | float(z.im)),
            Samples::U8(real) => self.check(real, byte),
            Samples::S16(real) => self.check(real, word),
            Samples::F32(real) => self.check(real, float),
        }
    }

    fn check<T: Copy>(&mut self, samples: &[T], at_limit: impl Fn(T) -> bool) {
        let (mut index, mut checked, mut clipped) = (self.skip, 0, 0);
        while let Some(&sample) = samples.get(index) {
            checked += 1;
            clipped += usize::from(at_limit(sample));
            index += self.stride;
        }
        self.skip = index - samples.len();
        self.checked += checked;
        self.clipped += clipped;
    }

    /// The state since the last report.
    pub fn report(&mut self, duration_s: f64) -> InputHealth {
        self.varied_s = self.varied.then_some(duration_s).or(self.varied_s);
        let silent = self.varied_s.is_none_or(|since_s| duration_s - since_s >= SILENT_AFTER_S);
        let clipping = self.varied && self.clipped as f64 > MAX_CLIPPED * self.checked as f64;
        (self.checked, self.clipped, self.varied) = (0, 0, false);
        self.first.clear();
        self.last_report = InputHealth { duration_s, silent, clipping };
        self.last_report
    }

    /// The report at the end of the input. Less than half a second is too little to judge, so in
    /// that case the previous report stands.
    pub fn final_report(&mut self, duration_s: f64) -> InputHealth {
        let last = self.last_report;
        let too_short = last.duration_s > 0.0 && duration_s - last.duration_s < 0.5;
        if too_short { InputHealth { duration_s, ..last } } else { self.report(duration_s) }
    }

    /// Whether an input that has not varied yet may still be a module between two pulses.
    pub fn is_undecided(&self, duration_s: f64) -> bool {
        self.varied_s.is_none() && duration_s < SILENT_AFTER_S
    }
}
