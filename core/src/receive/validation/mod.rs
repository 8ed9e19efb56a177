//! Keeping a timeline under test, and deciding which of its minutes and seconds may be reported.
//!
//! [`change_point`] is the rule. The rest says when it is applied, and what a time that has passed
//! it is called.

mod change_point;
mod rivals;
mod votes;
mod watch;

use std::ops::Range;

use super::detect::DetectorKind;
use super::event::{Basis, State};
use super::search::{MARGIN_NATS, Solution, Timeline};
use super::soft::{SHIFTS, SoftSymbol, Window};
use crate::station::{Notices, Role, UtcMinute};
use change_point::{Among, BREAK_IN_RECORDING, BREAK_LIVE, Margins};
use rivals::Rivals;
use watch::Watch;

/// A time is confirmed if it has this margin without its own frame. The seconds on each side of an
/// instant must lie where the clock says by as much.
const HALF_MARGIN: f32 = MARGIN_NATS / 2.0;
/// Jumps come in bunches. For so many seconds after one, and in those before it that still await
/// their verdict, a further break costs only half the margin, and the signal on each side of an
/// instant must pay the other half.
const RESTLESS: i64 = 60 * 60;
/// The least support that one second gives a time. What speaks against it is the rule's to weigh.
const MISHEARD: f32 = -2.4;
/// A recording is tested again when each bit has been heard for so many more nats, and the test
/// reaches back as far. Older evidence could change no margin that matters.
const INFORMATION: f32 = 44.0;
/// No more seconds than this pass between tests.
const LONGEST_PAUSE: i64 = 15 * 60;
/// No minute waits for its verdict for more seconds than this.
pub(super) const LONGEST_WAIT: i64 = 70 * 60;
/// A minute or a second is given no time if its start is less certain than this.
pub(super) const MOST_UNCERTAINTY_S: f64 = 0.015;
/// Holdover ends when the clock is less certain than this.
const HOLDOVER_UNCERTAINTY_S: f64 = 0.012;
/// Carrier power over noise density that noise alone does not show: 20 dB-Hz.
const CARRIER_CN0_HZ: f32 = 100.0;

/// What came before a track's first second.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Opening {
    /// Nothing: the input begins there.
    OfInput,
    /// Noise or another signal, which may last into it.
    Later,
}

/// Why minutes are being settled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    /// More signal will follow.
    Frame,
    /// The input has ended.
    End,
    /// The signal has turned into something else.
    Break,
}

/// A minute that may be reported.
#[derive(Debug, Clone)]
pub(super) struct Settled {
    pub on_air: UtcMinute,
    pub basis: Basis,
    /// The seconds of its frame that may be dated.
    pub seconds: Range<i64>,
}

pub(super) struct Lock {
    pub timeline: Timeline,
    detector: DetectorKind,
    live: bool,
    opening: Opening,
    /// What evidence is multiplied by, so that it does not overstate itself.
    scale: f32,
    /// The first second whose minute awaits its verdict, and the end of the last test.
    pending: i64,
    tested_to: i64,
    watch: Option<Watch>,
    any_reported: bool,
    /// As in [`Test`].
    jumps: Option<(i64, i64)>,
    /// The start of the last confirmed minute that was heard so well that the detector would soon
    /// find a like signal in its place, and the last second at which it did find one.
    conspicuous_at: Option<i64>,
    pub displaced_at: Option<i64>,
}

/// The rule's verdicts on a stretch of signal.
struct Test<'a> {
    rivals: &'a Rivals,
    margins: Margins<'a>,
    window: Window<'a>,
    /// For each second, whether the signal before it and that from it on bear out the clock.
    aligned: [Vec<bool>; 2],
    /// From the first to the last second that had another time, if that was lately.
    jumps: Option<(i64, i64)>,
    live: bool,
}

impl Test<'_> {
    /// Whether no break can lie across the start of a second.
    fn passes(&self, second: i64) -> bool {
        let [before, own] = [second - 1, second].map(|it| self.rivals.row(it));
        // Where no jump is known, a rival that the signal has yet to meet is no reason for doubt.
        let among = |has_jumped| if has_jumped { Among::All } else { Among::Heard };
        let each_side = |(first, last): (i64, i64)| {
            self.margins.so_far(before, among(first < second)) >= HALF_MARGIN
                && (self.live || self.margins.onward(own, among(last >= second)) >= HALF_MARGIN)
        };
        self.margins.at(before).min(self.margins.at(own)) >= MARGIN_NATS
            && self.jumps.is_none_or(each_side)
    }

    fn is_aligned(&self, side: usize, second: i64) -> bool {
        self.aligned[side]
            [(second.clamp(self.window.first, self.window.end()) - self.window.first) as usize]
    }
}

impl Lock {
    /// Minutes before the second `from` have been dealt with.
    pub fn new(
        found: Solution,
        from: i64,
        detector: DetectorKind,
        live: bool,
        opening: Opening,
    ) -> Self {
        Self {
            timeline: found.timeline,
            detector,
            live,
            opening,
            scale: 1.0 / found.overdispersion,
            pending: from,
            tested_to: from,
            watch: None,
            any_reported: false,
            jumps: None,
            conspicuous_at: None,
            displaced_at: None,
        }
    }

    /// Whether the latest seconds speak against the time, so that another should be searched for.
    pub fn is_shaken(&self) -> bool {
        self.watch.as_ref().is_some_and(Watch::is_shaken)
    }

    /// Whether a live receiver that is in some state may call itself locked. It begins to when the
    /// latest seconds bear the time out, and ends when they clearly belong to something else.
    pub fn holds(&self, state: State) -> bool {
        let holds = |it: &Watch| it.is_firm() || state == State::Locked && !it.is_contradicted();
        self.watch.as_ref().is_some_and(holds)
    }

    /// Whether the signal's loss may be taken for a fade.
    fn counts_on(&self) -> bool {
        self.conspicuous_at > self.displaced_at
    }

    /// Takes note that the signal had another time at a second, or has had since.
    pub fn note_jump(&mut self, second: i64) {
        let (first, last) = self.jumps.unwrap_or((second, second));
        self.jumps = Some((first.min(second), last.max(second)));
    }

    /// Whether a basis will do. Among jumps, a live signal's last 60 seconds may be of two times
    /// that add up to a third.
    fn accepts(&self, basis: Basis) -> bool {
        basis != Basis::Single || !(self.live && self.jumps.is_some())
    }

    pub fn notices(&self, on_air: UtcMinute, window: Window<'_>) -> Notices {
        votes::notices(&self.timeline, on_air, window)
    }

    /// Takes in the window's last second. Says whether it is time to [`Lock::settle`].
    pub fn follow(&mut self, window: Window<'_>) -> bool {
        let end = window.end();
        self.watch.iter_mut().filter(|_| self.live).for_each(|watch| watch.follow(window));
        self.timeline.minute_at(end - 1) != self.timeline.minute_at(end)
            && (self.live
                || end - self.tested_to >= LONGEST_PAUSE
                || window.part(self.tested_to, end).information() >= INFORMATION)
    }

    /// What the time of a live signal's last second rests on, if it may be given one.
    pub fn basis_now(&self, window: Window<'_>) -> Option<Basis> {
        let (record, basis) = (window.symbols.last()?, self.watch.as_ref()?.basis()?);
        if basis != Basis::Holdover && record.presence > 0.5 {
            return self.accepts(basis).then_some(basis);
        }
        let counts_on = self.counts_on() && record.uncertainty_s < HOLDOVER_UNCERTAINTY_S;
        counts_on.then_some(Basis::Holdover)
    }

    /// Decides all the pending minutes that can be decided. Gives those to report, oldest first.
    pub fn settle(&mut self, all: Window<'_>, occasion: Occasion) -> Vec<Settled> {
        let (timeline, end) = (self.timeline, all.end());
        self.pending = self.pending.clamp(all.first.max(end - LONGEST_WAIT - LONGEST_PAUSE), end);
        let window = all.reaching_back(self.pending, INFORMATION);
        // From before the window, for an instant just outside it, to the frame that comes next.
        let minutes = timeline.minute_at(window.first - 3).0..timeline.minute_at(end + 3).0 + 1;
        let rivals = Rivals::new(&timeline, minutes, window, self.scale, !self.live);
        let mut gains = Vec::with_capacity(rivals.row(end + 3) * rivals.all.len());
        let supports: Vec<f32> = (rivals.first..end + 3)
            .map(|second| rivals.gains(second, window, &mut gains))
            .collect();
        // The first minutes of a live signal are judged in hindsight, like a recording's.
        let cost = if self.live && self.any_reported { BREAK_LIVE } else { BREAK_IN_RECORDING };
        let asked = rivals.row(self.pending - 122)..rivals.row(end);
        let margins = Margins::new(&rivals.all, gains, cost, asked.start);
        for row in asked.filter(|&row| margins.has_another_time(row, HALF_MARGIN)) {
            self.note_jump(rivals.first + row as i64);
        }
        self.jumps = self.jumps.filter(|&(_, last)| self.pending - last < RESTLESS);
        let own = &supports[rivals.row(window.first)..rivals.row(end)];
        let seconds = || window.symbols.iter().zip(own.iter().copied());
        let mut aligned = [
            aligned(seconds(), window.first > 0 || self.opening == Opening::OfInput, self.live),
            aligned(seconds().rev(), occasion != Occasion::Break, self.live),
        ];
        aligned[1].reverse();
        let (jumps, live) = (self.jumps, self.live);
        let test = Test { rivals: &rivals, margins, window, aligned, jumps, live };

        let pending = timeline.minute_at(self.pending).0..=timeline.minute_at(end - 1).0;
        let mut settled = self.decide(&test, pending.clone(), occasion, false);
        // Any 60 seconds hold the time, though they hold no whole frame.
        if settled.is_empty() && !self.any_reported && occasion == Occasion::End {
            settled = self.decide(&test, pending, occasion, true);
        }
        self.any_reported |= !settled.is_empty();
        let watch = Watch::new(&test.margins, &rivals, window, &supports, cost);
        drop(test);
        (self.watch, self.tested_to) = (Some(watch(rivals)), end);
        settled
    }

    fn decide(
        &mut self,
        test: &Test<'_>,
        minutes: impl Iterator<Item = i64>,
        occasion: Occasion,
        partial: bool,
    ) -> Vec<Settled> {
        let (mut settled, mut count, now) = (Vec::new(), 0, test.window.end());
        for on_air in minutes.map(UtcMinute) {
            let end = self.timeline.start_of(on_air + 1);
            if occasion == Occasion::Frame && end > now {
                break;
            }
            let minute = self.verdict(test, on_air, occasion, partial);
            // A break that shows later must not be able to lie before it.
            let stands = || {
                self.live || test.margins.onward(test.rivals.row(end), Among::All) >= MARGIN_NATS
            };
            let is_final = occasion != Occasion::Frame
                || now - end > LONGEST_WAIT
                || minute.is_some() && stands();
            settled.extend(minute);
            if is_final {
                (count, self.pending) = (settled.len(), end);
            }
        }
        settled.truncate(count);
        settled
    }

    /// A minute, if it may be reported as things stand. It need not be whole if `partial`.
    fn verdict(
        &mut self,
        test: &Test<'_>,
        on_air: UtcMinute,
        occasion: Occasion,
        partial: bool,
    ) -> Option<Settled> {
        let (timeline, window) = (self.timeline, test.window);
        let (start, end) = (timeline.start_of(on_air), timeline.start_of(on_air + 1));
        let instant = timeline.start_of(timeline.station.named(on_air));
        let own = window.part(start, end);
        let held = if partial { window.get(instant).is_some() } else { self.is_whole(on_air, own) };
        if !(held && test.passes(instant) && test.is_aligned(0, instant)) {
            return None;
        }
        let (outside, uncertainty_s) = (
            test.margins.across(test.rivals.row(start - 1), test.rivals.row(end)),
            own.symbols.last()?.uncertainty_s,
        );
        let (bracketed, confirmed) = (test.is_aligned(1, instant), outside >= HALF_MARGIN);
        let basis = if bracketed && own.presence() > 0.3 {
            if confirmed { Basis::Confirmed } else { Basis::Single }
        } else {
            let counted_on =
                self.counts_on() && occasion != Occasion::Break && has_faded(window, end);
            let timed = confirmed && uncertainty_s < HOLDOVER_UNCERTAINTY_S;
            (timed && (bracketed || counted_on)).then_some(Basis::Holdover)?
        };
        let conspicuous = |cn0_dbhz| cn0_dbhz > self.detector.conspicuous_dbhz();
        if basis == Basis::Confirmed && own.cn0_dbhz().is_none_or(conspicuous) {
            self.conspicuous_at = self.conspicuous_at.max(Some(start));
        }
        let dated = |second: &i64| {
            let followed = basis == Basis::Holdover || test.is_aligned(1, *second);
            test.passes(*second) && test.is_aligned(0, *second) && followed
        };
        let first = (start..instant).rev().take_while(dated).last().unwrap_or(instant);
        let after = (instant..end).take_while(dated).last().map_or(instant, |last| last + 1);
        (uncertainty_s < MOST_UNCERTAINTY_S && self.accepts(basis)).then_some(Settled {
            on_air,
            basis,
            seconds: first..after,
        })
    }

    /// Whether the part of a frame that is at hand holds all of the time, in one block or another.
    fn is_whole(&self, on_air: UtcMinute, own: Window<'_>) -> bool {
        let (frame, start) = (self.timeline.frame(on_air, false), self.timeline.start_of(on_air));
        let block = frame.seconds().div_ceil(self.timeline.station.description().blocks);
        (frame.slots().chunks(block).zip((start..).step_by(block))).any(|(slots, start)| {
            let mut seconds = slots.iter().zip(start..);
            seconds.all(|(slot, second)| {
                !matches!(slot.role, Role::Clock | Role::Date) || own.get(second).is_some()
            })
        })
    }
}

/// For each place among some records, from an outer end inwards, whether those outside it show
/// seconds where the clock has them, with the symbols that the time calls for. Each comes with its
/// support. The rule alone would let noise pass for any time. Close to an end of the input, as much
/// is asked as there is room for.
fn aligned<'a>(
    seconds: impl Iterator<Item = (&'a SoftSymbol, f32)>,
    ends_input: bool,
    live: bool,
) -> Vec<bool> {
    /// What a second is asked to give, in nats. The outermost two may have no edge.
    const EACH: f32 = 0.5;
    // In a recording the smallest shifts are left to the rule, and to what the clock learns later.
    let (mut seconds, spared) = (seconds.peekable(), usize::from(!live));
    let lenient = ends_input && seconds.peek().is_some_and(|it| it.0.presence > 0.5);
    let (mut peaks, mut support) = ([0.0_f32; SHIFTS.len()], 0.0_f32);
    let inner = seconds.zip(-1..).map(|((record, own), room): (_, i16)| {
        let sums = peaks.iter_mut().zip(record.alignment);
        sums.for_each(|(peak, lead)| *peak = (*peak + lead).max(0.0));
        support = (support + own.max(MISHEARD)).max(0.0);
        let needed = if lenient { HALF_MARGIN.min(EACH * f32::from(room)) } else { HALF_MARGIN };
        let is_placed = peaks[spared..SHIFTS.len() - spared].iter().all(|&peak| peak >= needed);
        // Part of a frame may have too few bits that are known.
        is_placed && (support >= MARGIN_NATS || ends_input && room < 60)
    });
    std::iter::once(lenient).chain(inner).collect()
}

/// Whether there has been nothing on the air since just before a second. A carrier that is still
/// there may be another signal, which this detector cannot read.
fn has_faded(window: Window<'_>, second: i64) -> bool {
    let last = window.part(window.end() - 10, window.end());
    let carried = last.symbols.iter().filter(|record| record.cn0_hz > Some(CARRIER_CN0_HZ));
    window.part(second - 10, window.end()).presence() < 0.2
        && last.presence() < 0.5
        && carried.count() < 5
}
