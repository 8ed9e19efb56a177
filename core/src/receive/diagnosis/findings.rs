//! Choosing the cause. Each track and each channel gives a finding from what its stages report,
//! and the finding that explains most is kept.

use chrono::NaiveTime;

use super::advice::steps_words;
use super::frames;
use super::retrial::retry;
use super::steps::count_steps;
use crate::receive::band::InputHealth;
use crate::receive::cause::Cause;
use crate::receive::channel::Channel;
use crate::receive::config::{Config, Detector};
use crate::receive::event::Summary;
use crate::receive::selection;
use crate::receive::timekeeper::Timekeeper;
use crate::receive::track::Track;
use crate::receive::validation::Ending;
use crate::station::Station;

/// The rates that recordings are commonly made at.
const COMMON_RATES_HZ: [f64; 29] = [
    50.0, 100.0, 200.0, 250.0, 500.0, 1e3, 2e3, 4e3, 8e3, 11_025.0, 12e3, 16e3, 22_050.0, 24e3,
    32e3, 44.1e3, 48e3, 88.2e3, 96e3, 176.4e3, 192e3, 250e3, 384e3, 768e3, 1e6, 1.024e6, 2e6,
    2.048e6, 2.4e6,
];
/// The receiver follows a sample clock that is out by less than this share. Derived: the range of
/// the acquisition's fold.
const MAX_CLOCK_ERROR: f64 = 1.2e-3;
/// Above this, noise leaves no doubt of any station's symbols. The slicer needs so much more.
/// Empirical; checked by `cargo bench --bench diagnoses`, as are those below.
const AMPLE_DBHZ: f64 = 24.0;
const SLICER_LOSS_DB: f64 = 6.0;
/// A carrier with this much less still shows its seconds within a minute.
const SECONDS_DB: f64 = 7.0;
/// No seconds can be found in less input than this.
const MIN_INPUT_S: f64 = 12.0;
/// So many seconds of a signal hold every field, and so many a whole frame.
const FIELDS_S: usize = 62;
const FRAME_S: usize = 120;

/// How much a finding explains; later variants explain more.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Depth {
    Carrier,
    Seconds,
    Station,
    Fault,
}

/// What one track, or one channel, makes of the input.
struct Finding {
    depth: Depth,
    /// Decides between findings of the same depth.
    weight: f64,
    cause: Cause,
    /// How often the seconds step, if that is the cause.
    steps: usize,
    summary: Summary,
}

impl Finding {
    fn better(self, other: Self) -> Self {
        if (other.depth, other.weight) > (self.depth, self.weight) { other } else { self }
    }

    /// A second signal explains all but a lack of input and a frame's own fault.
    fn on_shared_carrier(self) -> Self {
        if self.depth == Depth::Fault || matches!(self.cause, Cause::TooShort { .. }) {
            return self;
        }
        Self { depth: Depth::Station, cause: Cause::TwoSignals, ..self }
    }

    /// Judges the seconds that a timekeeper has taken for a station's, in so much input.
    fn of_seconds(
        station: Station,
        timekeeper: &Timekeeper,
        may_name: bool,
        ample_dbhz: f64,
        input_s: f64,
    ) -> Option<Self> {
        let inspection = frames::inspect(station, timekeeper.window(), may_name);
        let (heard, cn0_dbhz) = (inspection.heard, timekeeper.window().cn0_dbhz());
        let is_clear = 10 * inspection.certain >= 8 * heard;
        // A module hides its C/N0, but its pulses show it.
        let is_weak = cn0_dbhz.map_or(!is_clear, |cn0| cn0 <= ample_dbhz);
        let is_known = inspection.departures.is_some();
        let time =
            |minutes: i64| NaiveTime::from_hms_opt(minutes as u32 / 60, minutes as u32 % 60, 0);
        let provisional = timekeeper.status().provisional.filter(|_| may_name).and_then(time);
        let depth = match (&inspection.fault, is_known) {
            (Some(_), _) => Depth::Fault,
            (None, true) => Depth::Station,
            (None, false) => Depth::Seconds,
        };
        let cause = inspection.fault.unwrap_or(match () {
            () if heard < FIELDS_S => Cause::TooShort { provisional },
            () if is_weak && (is_known || !is_clear) => Cause::TooWeak { provisional },
            () if is_known && is_clear && heard < FRAME_S => Cause::TooShort { provisional },
            () if is_known => Cause::Disturbed,
            () if is_clear => Cause::UnknownCode,
            () => Cause::NotKeyed,
        });
        let weight = (heard + inspection.certain + usize::from(provisional.is_some()) * 60) as f64
            / (1 + inspection.departures.unwrap_or(0)) as f64;
        let summary =
            Summary { station: is_known.then_some(station), cn0_dbhz, ..Summary::empty(0.0) };
        // A detector follows anything for a while, so a few seconds of a long run show nothing.
        let is_passing = !is_known
            && heard < FIELDS_S
            && !(is_clear && heard >= FIELDS_S / 2 && input_s < FRAME_S as f64);
        (heard >= 5 && (input_s < FIELDS_S as f64 || !is_passing)).then_some(Self {
            depth,
            weight,
            cause,
            steps: 0,
            summary,
        })
    }
}

pub struct Diagnosis {
    rate_hz: f64,
    wanted: Option<Station>,
    ample_dbhz: f64,
    best: Option<Finding>,
    had_sound: bool,
    clipped: bool,
}

impl Diagnosis {
    pub fn new(config: &Config) -> Self {
        Self {
            rate_hz: config.rate_hz,
            wanted: config.station,
            ample_dbhz: AMPLE_DBHZ
                + if config.detector == Detector::Slicer { SLICER_LOSS_DB } else { 0.0 },
            best: None,
            had_sound: false,
            clipped: false,
        }
    }

    /// For a chain that sees only pulses, and so knows nothing of its input.
    pub fn of_pulses() -> Self {
        Self { had_sound: true, ..Self::new(&Config::new(1.0)) }
    }

    pub fn note(&mut self, health: InputHealth) {
        self.had_sound |= !health.silent;
        self.clipped |= health.clipping;
    }

    /// Takes in a run of pulses that has just ended.
    pub fn examine_pulses(&mut self, station: Station, timekeeper: &Timekeeper) {
        self.wanted = Some(station);
        self.keep(Finding::of_seconds(
            station,
            timekeeper,
            selection::has_own_frames(station, timekeeper.window()),
            self.ample_dbhz,
            timekeeper.window().symbols.len() as f64,
        ));
    }

    /// Takes in a channel whose tracks have just ended.
    pub fn examine(&mut self, channel: &Channel, ending: Ending) {
        // A channel that closes while the input goes on is no sign that the input is short.
        let input_s = if ending == Ending::OfInput { channel.front().end_s() } else { f64::MAX };
        let line_dbhz = channel.line_cn0_dbhz();
        // On a shared carrier, what the other detectors read is a blend of both signals.
        let is_sound =
            |track: &&Track| !channel.is_shared() || track.tracker.status().kind.is_joint();
        let of_tracks = channel.tracks().filter(is_sound).filter_map(|track| {
            let mut finding = Finding::of_seconds(
                track.tracker.status().station,
                &track.timekeeper,
                selection::may_name(track, channel.tracks()),
                self.ample_dbhz,
                input_s,
            )?;
            finding.summary.carrier_hz = channel.carrier_hz(Some(track));
            // Stations with like pulses have the same seconds, and one may time them far better.
            let alike =
                channel.tracks().filter(|it| it.tracker.clock().agrees_with(track.tracker.clock()));
            let doubt = |clock: &Summary| clock.clock_uncertainty_ppm.unwrap_or(f64::MAX);
            let clock = alike
                .map(|it| it.tracker.clock_summary())
                .min_by(|a, b| doubt(a).total_cmp(&doubt(b)))?;
            let Summary { station, cn0_dbhz, carrier_hz, .. } = finding.summary;
            finding.summary = Summary { station, cn0_dbhz, carrier_hz, ..clock };
            Some(finding)
        });
        let summary = Summary {
            carrier_hz: channel.carrier_hz(None),
            cn0_dbhz: line_dbhz,
            ..Summary::empty(0.0)
        };
        let of_line = line_dbhz.map(|cn0| {
            let is_weak = cn0 <= self.ample_dbhz - SECONDS_DB;
            let cause =
                if is_weak { Cause::TooWeak { provisional: None } } else { Cause::NotKeyed };
            Finding {
                depth: Depth::Carrier,
                weight: cn0,
                cause,
                steps: 0,
                summary: summary.clone(),
            }
        });
        let mut own = of_tracks.chain(of_line).reduce(Finding::better);
        if channel.is_shared() {
            return self.keep(own.map(Finding::on_shared_carrier));
        }
        // A strong signal that spreads its power passes for noise, with weak lines in and beside it.
        let is_vague = |it: &&mut Finding| {
            it.depth < Depth::Station && matches!(it.cause, Cause::TooWeak { .. })
        };
        if let Some(own) = own.as_mut().filter(is_vague)
            && (channel.disturbances().interferer.is_some()
                || channel.front().is_steadier_than_noise())
        {
            own.cause = Cause::NotKeyed;
        }
        // Steps explain why the seconds were too few or made no frames, but not a frame's own fault.
        let steps = count_steps(channel.front());
        if steps > 0 && own.as_ref().is_none_or(|it| it.depth < Depth::Fault) {
            let (weight, summary) =
                own.map_or((0.0, summary.clone()), |it| (it.weight, it.summary));
            own = Some(Finding {
                depth: Depth::Station,
                weight,
                cause: Cause::Disturbed,
                steps,
                summary,
            });
        }
        let other = self.retried(channel).map(|(station, cause)| {
            let summary = Summary { station: Some(station), ..summary };
            // It explains whatever faults the seconds showed when they were misread.
            Finding { depth: Depth::Fault, weight: f64::MAX, cause, steps: 0, summary }
        });
        self.keep(other.or(own));
    }

    fn keep(&mut self, finding: Option<Finding>) {
        self.best = self.best.take().into_iter().chain(finding).reduce(Finding::better);
    }

    /// The station that a channel holds after all, and what was wrong.
    fn retried(&self, channel: &Channel) -> Option<(Station, Cause)> {
        let (given_hz, period_s) = (self.rate_hz, channel.front().keying_period_s()?);
        let common = |period_s: f64, within: f64| {
            let is_near = |hz: &f64| (hz / (given_hz * period_s) - 1.0).abs() < within;
            COMMON_RATES_HZ.into_iter().chain([given_hz]).find(is_near)
        };
        // The period is known only roughly, so the common rate that is near it is tried first.
        let mut periods_s =
            common(period_s, 0.005).map(|hz| hz / given_hz).into_iter().chain([period_s]);
        let found = periods_s.find_map(|period_s| retry(channel, period_s))?;
        let cause = if (found.period_s - 1.0).abs() > MAX_CLOCK_ERROR {
            let measured_hz = given_hz * found.period_s;
            let scale = 10_f64.powi((4 - measured_hz.log10() as i32).max(0));
            let rounded_hz = (measured_hz * scale).round() / scale;
            Cause::WrongRate {
                given_hz,
                true_hz: common(found.period_s, MAX_CLOCK_ERROR / 2.0).unwrap_or(rounded_hz),
            }
        } else if found.inverted && channel.front().is_carrier() {
            Cause::Inverted
        } else {
            self.wanted.filter(|&wanted| wanted != found.station).map(|_| Cause::OtherStation)?
        };
        Some((found.station, cause))
    }

    pub fn summary(&self, duration_s: f64) -> Summary {
        let found = self.best.as_ref();
        let summary =
            Summary { duration_s, ..found.map_or(Summary::empty(0.0), |it| it.summary.clone()) };
        let cause = match found {
            _ if duration_s == 0.0 => Cause::Empty,
            _ if !self.had_sound => Cause::Silent,
            Some(found) if found.depth >= Depth::Seconds => found.cause.clone(),
            // A station of which so little was heard may have shown only its carrier.
            Some(found) if found.cause != Cause::NotKeyed && duration_s < FIELDS_S as f64 => {
                Cause::TooShort { provisional: None }
            }
            _ if duration_s < MIN_INPUT_S => Cause::TooShort { provisional: None },
            Some(found) => found.cause.clone(),
            None => Cause::NoCarrier,
        };
        let mut reason = match found.map(|it| it.steps) {
            Some(steps @ 1..) if cause == Cause::Disturbed => steps_words(&summary, steps),
            _ => cause.words(&summary, self.wanted),
        };
        if self.clipped && summary.carrier_hz.is_some() {
            reason += "; the input also clips, so lower the gain";
        }
        let frequency_hz = summary.station.and_then(Station::sole_carrier_hz);
        Summary { frequency_hz, reason: Some(reason), cause: Some(cause), ..summary }
    }
}
