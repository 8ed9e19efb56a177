//! All that the receiver keeps of one second. Times are in seconds from the start of the input.

use super::likelihoods::Likelihoods;
use super::segments::SegmentLevels;
use crate::receive::event::{Phase, Timebase};

/// The timing errors, in hundredths of a second, at which each second is also scored. They are
/// closest near zero, where a slipped clock is hardest to notice.
/// Empirical; checked by `cargo bench --bench air -- hazards`.
pub const SHIFTS: [usize; 13] = [4, 8, 15, 22, 30, 40, 50, 60, 70, 78, 85, 92, 96];

/// The prior log odds against a second's being an isolated outlier. Empirical; checked by
/// `never-wrong` in `sim/`, and by the recordings of modules in `tests/receive/corpus.rs`.
pub const OUTLIER_NATS: f32 = 4.0;

/// One second, as a detector and the symbol timing give it.
#[derive(Debug, Clone, Copy)]
pub struct SoftSymbol {
    /// How well each state explains the second.
    pub likelihoods: Likelihoods,
    /// The level in each segment, unless the second was jammed or silent.
    pub levels: Option<SegmentLevels>,
    /// The probability that the second is no outlier. The likelihoods already allow for it.
    pub reliability: f32,
    /// By how many nats the second fits better where it is than at each of the [`SHIFTS`].
    pub alignment: [f32; SHIFTS.len()],
    /// The probability that the station was on the air.
    pub presence: f32,
    /// The on-time point according to the symbol timing.
    pub start_s: f64,
    /// The standard deviation of `start_s`.
    pub uncertainty_s: f64,
    /// This second's own timing measurement, if it has one.
    pub mark: Option<Mark>,
    /// The timing after carrier smoothing.
    pub fine: SmoothedTiming,
    /// Carrier power over noise density, in Hz.
    pub cn0_hz: Option<f32>,
    /// The frame sync score, in nats, of the 60 seconds that end with this one. It is stored here
    /// because every search needs it.
    pub sync: f32,
    /// [`Likelihoods::information`], stored for the same reason.
    pub information: f32,
}

impl SoftSymbol {
    /// Whether the station was on the air. Later stages ask this, and have no threshold of their own.
    pub fn is_present(&self) -> bool {
        self.presence > 0.5
    }
}

/// A timing measurement from one feature of a second, such as an edge.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mark {
    /// Where in the input the feature lies.
    pub at_s: f64,
    /// How long after the on-time point the station sends that feature.
    pub lever_s: f64,
    /// The variance of `at_s`, in square seconds.
    pub variance: f64,
}

/// A second's timing after carrier smoothing. It is reported, but has no part in finding the time.
#[derive(Debug, Clone, Copy, Default)]
pub struct SmoothedTiming {
    /// The on-time point from all seconds so far, and its standard deviation.
    pub start_s: Option<(f64, f64)>,
    /// The on-time point from this second alone.
    pub own_s: Option<f64>,
    /// The phase of the carrier, if it is tracked.
    pub phase: Option<Phase>,
    /// What `start_s` was measured from.
    pub timebase: Timebase,
}
