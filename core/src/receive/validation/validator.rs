//! The lock: a timeline under test. It decides when to test, collects the findings on each minute
//! for [`judge`], and holds a minute back until no later signal can change its verdict.

use std::ops::{Range, RangeInclusive};

use super::change_point::{BREAK_IN_RECORDING_NATS, BREAK_LIVE_NATS};
use super::claim::Claim;
use super::dating::{Findings, HALF_MARGIN_NATS, judge};
use super::hindsight::{Conditions, Hindsight};
use super::latest::{LatestTest, LockQuality};
use super::placement;
use crate::receive::detect::DetectorKind;
use crate::receive::event::Basis;
use crate::receive::search::{MARGIN_NATS, Solution, Timeline, audit, with_leap};
use crate::receive::soft::Window;
use crate::receive::trace::{Rejection, Trace, TraceStage, Tracer};
use crate::receive::tracking::Opening;
use crate::station::{Role, UtcMinute};

/// Jumps of the time come in groups. For this long after one, each side of an instant must give
/// half the margin alone. Empirical; checked by `never-wrong` in `sim/`.
const HOLD_OFF_S: i64 = 60 * 60;
/// A recording is tested again when each bit has been heard for this many more nats, and the test
/// reaches back as far. Derived: two breaks at the live cost; older evidence changes no verdict.
const TEST_INFORMATION_NATS: f32 = 2.0 * BREAK_LIVE_NATS;
/// The longest time between two tests, and the longest that a minute waits for its verdict.
/// Derived: with as much signal again before them, they fit the two hours that a track keeps.
const MAX_TEST_INTERVAL_S: i64 = 15 * 60;
pub const MAX_WAIT_S: i64 = 70 * 60;
/// How long a recording's minute waits while later frames may still show that it was bent.
/// Derived: WWVB's six-minute frame, and one ordinary frame after it.
const MAX_DOUBT_S: i64 = 7 * 60;
/// A weak signal's timing error has heavy tails, which only later seconds show. So the standard
/// deviation of a live second counts this many times. Empirical: seconds that were over 50 ms off
/// at -4 to 0 dB-Hz stated 6 to 11 ms.
const LIVE_TAIL_FACTOR: f64 = 2.5;
/// A C/N0 that noise alone does not show. Derived: 20 dB-Hz, as much as the noise in a cell.
const CARRIER_CN0_HZ: f32 = 100.0;

/// What does not change while a track lasts.
#[derive(Debug, Clone, Copy)]
pub struct Setup {
    pub detector: DetectorKind,
    pub live: bool,
    pub opening: Opening,
}

/// Why no more seconds will come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// The input has ended, or has a gap whose place is known.
    OfInput,
    /// The signal has turned into something else.
    Break,
}

/// A minute that may be reported.
#[derive(Debug, Clone)]
pub struct ValidMinute {
    pub on_air: UtcMinute,
    pub basis: Basis,
    /// Where in the input the instant lies that its frame names.
    pub offset_s: f64,
    /// The seconds of its frame that may be dated too, in order.
    pub dated_seconds: Vec<i64>,
}

/// One test, with what its verdicts depend on.
struct Round<'a> {
    test: &'a Hindsight<'a>,
    period_s: f64,
    ending: Option<Ending>,
    /// A frame counts even if the input holds only a part of it.
    takes_partial_frames: bool,
}

pub struct Validator {
    timeline: Timeline,
    setup: Setup,
    overdispersion: f32,
    /// The first second whose minute awaits its verdict, and the end of the last test.
    pending: i64,
    tested_to: i64,
    latest: Option<LatestTest>,
    has_reported: bool,
    /// The place of the first minute that has passed, but whose verdict is not final.
    deferred_from_s: Option<f64>,
    /// The last run of seconds that had the margin.
    valid_run: Option<Range<i64>>,
    /// From the first to the last second that had another time, within the hold-off.
    jumps: Option<RangeInclusive<i64>>,
    /// The start of the last confirmed minute that was so strong that the detector would soon find
    /// a similar signal in its place, and the last second at which another signal was found.
    strong_at: Option<i64>,
    other_signal_at: Option<i64>,
}

impl Validator {
    /// Minutes before the second `from` have been dealt with, by another timeline if `has_jumped`.
    pub fn new(solution: Solution, setup: Setup, from: i64, has_jumped: bool) -> Self {
        Self {
            timeline: solution.timeline,
            setup,
            overdispersion: solution.overdispersion,
            pending: from,
            tested_to: from,
            latest: None,
            has_reported: false,
            deferred_from_s: None,
            valid_run: None,
            jumps: has_jumped.then_some(from..=from),
            strong_at: None,
            other_signal_at: None,
        }
    }

    pub fn timeline(&self) -> &Timeline {
        &self.timeline
    }

    pub fn deferred_from_s(&self) -> Option<f64> {
        self.deferred_from_s
    }

    pub fn quality(&self) -> LockQuality {
        self.latest.as_ref().map_or(LockQuality::Contradicted, LatestTest::quality)
    }

    /// Whether the newest seconds lack the margin, so that another time should be searched for.
    pub fn is_in_doubt(&self) -> bool {
        self.latest.as_ref().is_some_and(|latest| latest.margin_nats() < MARGIN_NATS)
    }

    /// What the lock says of the input. While its newest seconds have the margin, that includes
    /// those still to be tested.
    pub fn claim(&self, window: Window<'_>, period_s: f64) -> Option<Claim> {
        let (run, newest) = (self.valid_run.as_ref()?, window.symbols.last()?);
        let goes_on = run.end >= self.tested_to && !self.is_in_doubt() && newest.is_present();
        let to = if goes_on { window.end() + 60 } else { run.end };
        let (second, start_s) = (window.end() - 1, newest.start_s);
        Some(Claim { timeline: self.timeline, second, start_s, period_s, from: run.start, to })
    }

    /// Another signal has appeared at this second while this one is away, so holdover ends.
    pub fn note_other_signal(&mut self, second: i64) {
        self.other_signal_at = Some(second);
    }

    /// Takes in the window's last second. Says whether it is time for [`Validator::test`].
    pub fn update(&mut self, window: Window<'_>) -> bool {
        if let Some(latest) = self.latest.as_mut().filter(|_| self.setup.live) {
            latest.update(window);
        }
        let end = window.end();
        let ends_frame = self.timeline.minute_at(end - 1) != self.timeline.minute_at(end);
        let is_due = ends_frame
            && (self.setup.live
                || end - self.tested_to >= MAX_TEST_INTERVAL_S
                || window.part(self.tested_to, end).information() >= TEST_INFORMATION_NATS);
        let has_changed = (is_due || self.is_in_doubt()) && self.fit_leap_second(window);
        is_due || has_changed
    }

    /// Gives the timeline the leap second that fits best. Says whether that is a change.
    pub fn fit_leap_second(&mut self, window: Window<'_>) -> bool {
        let fitted = with_leap(self.timeline, window);
        std::mem::replace(&mut self.timeline, fitted) != fitted
    }

    /// What the time of a live signal's newest second rests on, if it may be given one.
    pub fn date_latest(&self, window: Window<'_>) -> Option<Basis> {
        let (symbol, latest) = (window.symbols.last()?, self.latest.as_ref()?);
        let is_heard = symbol.is_present() && latest.is_supported();
        let findings = Findings {
            is_framed: latest.is_framed(),
            is_vetoed: latest.is_vetoed(),
            second_reading_nats: latest.second_reading_nats(),
            margin_nats: latest.margin_nats(),
            margin_without_frame_nats: latest.margin_a_minute_ago_nats(),
            one_sided_margin_nats: None,
            is_synchronised: latest.is_synchronised(),
            is_heard,
            may_hold_over: self.would_notice_another_signal(),
            needs_confirmation: self.jumps.is_some(),
            uncertainty_s: symbol.uncertainty_s * if is_heard { LIVE_TAIL_FACTOR } else { 1.0 },
        };
        judge(&findings).ok()
    }

    /// Tests the timeline, and gives the minutes whose verdict is final and good, oldest first.
    pub fn test(
        &mut self,
        history: Window<'_>,
        period_s: f64,
        ending: Option<Ending>,
        tracer: &mut Tracer,
    ) -> Vec<ValidMinute> {
        let end = history.end();
        let oldest = history.first.max(end - MAX_WAIT_S - MAX_TEST_INTERVAL_S);
        self.pending = self.pending.clamp(oldest, end);
        let window = history.reaching_back(self.pending, TEST_INFORMATION_NATS);
        let test = Hindsight::new(&self.timeline, window, self.conditions(window, ending));
        self.note_jumps(&test);
        self.note_valid_run(&test);

        let minutes = self.timeline.minute_at(self.pending).0..=self.timeline.minute_at(end - 1).0;
        let mut round = Round { test: &test, period_s, ending, takes_partial_frames: false };
        let mut valid = self.decide(&round, minutes.clone(), tracer);
        // Any 60 seconds hold the time, even if they hold no whole frame.
        if valid.is_empty() && !self.has_reported && ending == Some(Ending::OfInput) {
            round.takes_partial_frames = true;
            valid = self.decide(&round, minutes, tracer);
        }
        self.has_reported |= !valid.is_empty();
        (self.latest, self.tested_to) = (Some(test.into_latest()), end);
        valid
    }

    fn conditions(&self, window: Window<'_>, ending: Option<Ending>) -> Conditions {
        // The first minutes of a live signal are judged in hindsight, like a recording's.
        let is_at_present = self.setup.live && self.has_reported;
        // Interference that repeats shows more clearly with every frame, so the audit goes on. Seconds
        // of another time would spoil it, so it takes only those that have passed a test.
        let passed = self.valid_run.as_ref().map(|run| window.part(run.start, run.end));
        let audited =
            passed.filter(|it| !it.symbols.is_empty()).and_then(|it| audit(&self.timeline, it));
        Conditions {
            // A minute's verdict looks at the frame before it too.
            from: self.pending - 122,
            break_nats: if is_at_present { BREAK_LIVE_NATS } else { BREAK_IN_RECORDING_NATS },
            overdispersion: self.overdispersion.max(audited.unwrap_or(1.0)),
            is_open_before: window.first > 0 || self.setup.opening == Opening::OfInput,
            is_open_after: ending != Some(Ending::Break),
            live: self.setup.live,
        }
    }

    fn note_valid_run(&mut self, test: &Hindsight<'_>) {
        let earlier = self.valid_run.take();
        self.valid_run = test.last_valid_run().map(|run| {
            let joins =
                |earlier: &Range<i64>| run.start <= test.first_asked() && run.start <= earlier.end;
            earlier.filter(joins).map_or(run.start, |earlier| earlier.start.min(run.start))..run.end
        });
    }

    fn note_jumps(&mut self, test: &Hindsight<'_>) {
        for second in test.seconds_of_another_time() {
            let known = self.jumps.take().unwrap_or(second..=second);
            self.jumps = Some(second.min(*known.start())..=second.max(*known.end()));
        }
        self.jumps.take_if(|jumps| self.pending - jumps.end() >= HOLD_OFF_S);
    }

    /// Judges the pending minutes. A final verdict also makes those before it final.
    fn decide(
        &mut self,
        round: &Round<'_>,
        minutes: RangeInclusive<i64>,
        tracer: &mut Tracer,
    ) -> Vec<ValidMinute> {
        let (mut valid, mut final_count, now) = (Vec::new(), 0, round.test.window.end());
        for on_air in minutes.map(UtcMinute) {
            let end = self.timeline.start_of(on_air + 1);
            if round.ending.is_none() && end > now {
                break;
            }
            let verdict = self.judge_minute(round, on_air);
            tracer.record(|| self.trace(round, on_air, verdict.as_ref().err().copied()));
            let is_safe = || self.setup.live || self.is_safe_from_later_signal(round.test, end);
            let is_final =
                round.ending.is_some() || now - end > MAX_WAIT_S || (verdict.is_ok() && is_safe());
            if let Ok(minute) = verdict {
                self.note_strength(&minute, round.test.window);
                valid.push(minute);
            }
            if is_final {
                (final_count, self.pending) = (valid.len(), end);
            }
        }
        self.deferred_from_s = valid.get(final_count).map(|minute| minute.offset_s);
        valid.truncate(final_count);
        valid
    }

    /// Whether nothing that is still to come could overturn the verdict on a frame that ends here.
    fn is_safe_from_later_signal(&self, test: &Hindsight<'_>, end: i64) -> bool {
        let now = test.window.end();
        // A place that fits a little badly may prove to be bent, and a special frame lacks the
        // phase code's check of the date.
        let has_outliers =
            test.window.part(end - 60, now).symbols.iter().any(|it| it.reliability < 0.9);
        let is_special = self.timeline.frame(self.timeline.minute_at(now - 1), false).special;
        // No break that shows later may be able to lie before the frame.
        test.margin_onward_nats(end) >= MARGIN_NATS
            && (now - end >= MAX_DOUBT_S || !(has_outliers || is_special))
    }

    fn judge_minute(&self, round: &Round<'_>, on_air: UtcMinute) -> Result<ValidMinute, Rejection> {
        let (test, window) = (round.test, round.test.window);
        let (start, end) = (self.timeline.start_of(on_air), self.timeline.start_of(on_air + 1));
        let (instant, frame) = (self.instant_of(on_air), window.part(start, end));
        let is_held = match round.takes_partial_frames {
            true => window.get(instant).is_some(),
            false => self.holds_whole_time(on_air, frame),
        };
        let last = frame.symbols.last().filter(|_| is_held).ok_or(Rejection::PartialFrame)?;
        let (offset_s, uncertainty_s) = placement::of_minute(window, instant, end, round.period_s);

        let margin_without_frame_nats = test.margin_without_nats(start, end);
        // A recording can wait until the signal has returned with the same time. A live signal cannot.
        let has_returned =
            test.has_sync_after(instant) && test.margin_onward_nats(instant) >= HALF_MARGIN_NATS;
        let is_fade = round.ending != Some(Ending::Break)
            && self.would_notice_another_signal()
            && has_faded(window, end);
        let may_hold_over = has_returned || (self.setup.live && is_fade);
        let second_reading_nats = test.second_reading_nats();
        let findings = |second: i64, uncertainty_s: f64| Findings {
            is_framed: test.is_framed(second),
            is_vetoed: test.is_vetoed(start),
            second_reading_nats,
            margin_nats: test.margin_nats(second),
            margin_without_frame_nats,
            one_sided_margin_nats: (self.jumps.as_ref())
                .map(|jumps| test.one_sided_margin_nats(second, jumps)),
            is_synchronised: test.has_sync_before(second),
            is_heard: test.has_sync_after(second) && frame.is_present(),
            may_hold_over,
            needs_confirmation: self.setup.live && self.jumps.is_some(),
            uncertainty_s,
        };
        let basis = judge(&findings(instant, uncertainty_s.max(last.uncertainty_s)))?;

        // The seconds are dated outwards from the instant, as far as they have its basis.
        let follows_on = |&second: &i64| judge(&findings(second, 0.0)) == Ok(basis);
        let first = (start..instant).rev().take_while(follows_on).last().unwrap_or(instant);
        let after = (instant..end).take_while(follows_on).last().map_or(instant, |last| last + 1);
        let is_well_timed = |&second: &i64| {
            judge(&findings(second, placement::uncertainty_s(window, second, round.period_s)))
                .is_ok()
        };
        let dated_seconds = (first..after).filter(is_well_timed).collect();
        Ok(ValidMinute { on_air, basis, offset_s, dated_seconds })
    }

    /// The second that begins at the instant which a frame names.
    fn instant_of(&self, on_air: UtcMinute) -> i64 {
        self.timeline.start_of(self.timeline.station.named(on_air))
    }

    /// Whether the part of a frame that is at hand has every time and date bit of one block.
    fn holds_whole_time(&self, on_air: UtcMinute, part: Window<'_>) -> bool {
        let (frame, start) = (self.timeline.frame(on_air, false), self.timeline.start_of(on_air));
        let is_held: Vec<bool> = (frame.slots().iter().zip(start..))
            .map(|(slot, second)| {
                !matches!(slot.role, Role::Clock | Role::Date) || part.get(second).is_some()
            })
            .collect();
        let block_s = frame.seconds().div_ceil(self.timeline.station.description().blocks);
        is_held.chunks(block_s).any(|block| !block.contains(&false))
    }

    fn note_strength(&mut self, minute: &ValidMinute, window: Window<'_>) {
        let start = self.timeline.start_of(minute.on_air);
        let cn0_dbhz = window.part(start, start + 60).cn0_dbhz();
        let is_strong = cn0_dbhz.is_none_or(|it| it > self.setup.detector.conspicuous_dbhz());
        if minute.basis == Basis::Confirmed && is_strong {
            self.strong_at = self.strong_at.max(Some(start));
        }
    }

    /// Whether another signal in this one's place would have been found, and none has been.
    fn would_notice_another_signal(&self) -> bool {
        self.strong_at > self.other_signal_at
    }

    fn trace(&self, round: &Round<'_>, on_air: UtcMinute, rejection: Option<Rejection>) -> Trace {
        let (window, instant) = (round.test.window, self.instant_of(on_air));
        let station = self.timeline.station;
        Trace {
            stage: TraceStage::Validation,
            offset_s: placement::of_minute(window, instant, i64::MAX, round.period_s).0,
            span_s: window.symbols.len() as f64,
            station: Some(station),
            detector: self.setup.detector.detector(),
            utc: Some(station.named(on_air).start()),
            margin_nats: round.test.margin_nats(instant),
            rejection,
        }
    }
}

/// Whether there has been nothing on the air since just before a second. A carrier that is still
/// there may be another signal, which this detector cannot read.
fn has_faded(window: Window<'_>, second: i64) -> bool {
    let newest = window.part(window.end() - 10, window.end());
    let with_carrier = newest.symbols.iter().filter(|it| it.cn0_hz > Some(CARRIER_CN0_HZ)).count();
    !window.part(second - 10, window.end()).is_present() && !newest.is_present() && with_carrier < 5
}
