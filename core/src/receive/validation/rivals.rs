//! What the lock's timeline and its rivals expect in each second, and what each gains by it.
//!
//! The search scores every time of day and every date on stretches of all lengths, and those that
//! come closest on any are followed second by second. Whatever has other seconds or other frames
//! is stood for by a family: the frame shifted, one of its places changed, the second shifted, or
//! random symbols.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use super::change_point::Rival;
use super::slips::framed_seconds;
use crate::receive::search::{self, TimeShift, Timeline, states};
use crate::receive::soft::{Alphabet, Likelihoods, Polarity, SHIFTS, SoftSymbol, States, Window};
use crate::station::{Frame, Role, UtcMinute};

/// So many times of day and counts, and half as many more dates, are taken from the stretch that
/// the lock fits best. Derived: enough for one that differs in each place of the frame.
const NEIGHBOURS: usize = 24;
/// A stretch is searched if a bit of it is worth this many nats, since any time fits a poorer one.
/// Empirical; checked by `never-wrong` in `sim/`, as is the last.
const MIN_INFORMATION_NATS: f32 = 8.0;
/// Of two timelines that both allow what was heard, one loses up to this much only by allowing more
/// states. That does not tell them apart. Derived: ln 3, for a second with three symbols.
const TIE_NATS: f32 = 1.2;
/// What a second says against the lock beyond this is not divided by the overdispersion. Seconds of
/// another time raise the overdispersion, and would hide themselves by that.
const MAX_SCALED_NATS: f32 = 4.0;

/// How one second is to be read.
#[derive(Clone, Copy)]
struct Expected {
    states: States,
    polarity: Polarity,
    /// It holds Morse, and so neither a symbol nor an edge.
    unkeyed: bool,
    /// Its place in the frame is certain.
    is_framed: bool,
    /// The phase code has another time in its frame.
    is_vetoed: bool,
}

pub struct Rivals {
    alphabet: Alphabet,
    /// What evidence is multiplied by.
    scale: f32,
    /// The second that the first row stands for.
    first: i64,
    own: Vec<Expected>,
    /// For each rival that expects symbols, those of each row. The shifts of the second and random
    /// symbols follow them in `all`.
    columns: Vec<Vec<States>>,
    all: Vec<Rival>,
    /// So many of the first rivals have the lock's frames, with another time in them.
    contenders: usize,
}

impl Rivals {
    /// Has a row for each second of some minutes. `interior` also searches the stretches that reach
    /// neither end of the window.
    pub fn new(
        timeline: &Timeline,
        minutes: Range<i64>,
        window: Window<'_>,
        scale: f32,
        interior: bool,
    ) -> Self {
        let alphabet = Alphabet::of(timeline.station);
        let first = timeline.start_of(UtcMinute(minutes.start));
        let frames = timeline.read_frames(minutes.clone(), window);
        let framed = framed_seconds(timeline.station, &frames, first, window);
        let vetoes = search::phase_vetoes(timeline.station, &frames, first, window);
        let (mut own, mut forms) = (Vec::new(), Vec::new());
        for ((minute, fitted), is_vetoed) in minutes.clone().map(UtcMinute).zip(frames).zip(vetoes)
        {
            let polarity = fitted.polarity;
            for slot in fitted.frame.slots() {
                let (states, unkeyed) = (alphabet.allowed(slot), slot.role == Role::Morse);
                own.push(Expected {
                    states,
                    polarity,
                    unkeyed,
                    is_framed: framed[own.len()],
                    is_vetoed,
                });
            }
            // A frame with the phase code's sync word is an ordinary one, whatever its time.
            forms.push((minute, fitted.ordinary || polarity != Polarity::Absent, fitted.frame));
        }
        let symbols = without_unframed(window, &framed[(window.first - first) as usize..]);
        let shifts = contenders(timeline, Window { symbols: &symbols, ..window }, interior);
        let (columns, all) = (Vec::new(), Vec::new());
        let mut rivals =
            Self { alphabet, scale, first, own, columns, all, contenders: shifts.len() };

        for shift in shifts {
            let frames = forms.iter().map(|form| shift.frame(timeline, form.0, form.1));
            rivals.columns.push(frames.flat_map(|frame| states(&frame, alphabet)).collect());
            let handicap = shift.handicap(timeline, minutes.clone());
            rivals.all.push(Rival { is_timeline: true, handicap, disputes: 0..usize::MAX });
        }
        rivals.add_leap_seconds(timeline, forms[0].0.next_month());
        rivals.add_families(&forms.into_iter().map(|form| form.2).collect::<Vec<_>>());
        rivals
    }

    fn add_family(&mut self, column: Vec<States>) {
        self.columns.push(column);
        self.all.push(Rival { is_timeline: false, handicap: 0.0, disputes: 0..usize::MAX });
    }

    /// Any month may end in a leap second, announced or not. That moves all after it or all before.
    fn add_leap_seconds(&mut self, timeline: &Timeline, month: UtcMinute) {
        let (last, rows) = (month + -1, self.own.len());
        let [begins, ends] = [last, month].map(|minute| self.row(timeline.start_of(minute)));
        for (anchor, disputes) in
            [(last, begins + 59..usize::MAX), (month, 0..ends.saturating_sub(1))]
        {
            for other in timeline.anchored(anchor).leap_variants(month) {
                if begins < rows
                    && other.start_of(month) - other.start_of(last) != (ends - begins) as i64
                {
                    let from = other.minute_at(self.first);
                    let frames = (0..).map(|i| other.frame(from + i, false));
                    let all = frames.flat_map(|frame| states(&frame, self.alphabet));
                    let skipped = (self.first - other.start_of(from)) as usize;
                    self.columns.push(all.skip(skipped).take(rows).collect());
                    self.all.push(Rival {
                        is_timeline: true,
                        handicap: 0.0,
                        disputes: disputes.clone(),
                    });
                }
            }
        }
    }

    fn add_families(&mut self, frames: &[Frame]) {
        let own: Vec<States> = self.own.iter().map(|second| second.states).collect();
        let any = ((1_u32 << self.alphabet.states()) - 1) as States;
        let padded = [&[any; 29][..], &own, &[any; 30]].concat();
        for late in (-29..=30).filter(|&late| late != 0) {
            let from = 29_usize.saturating_add_signed(late);
            self.add_family(padded[from..][..own.len()].to_vec());
        }
        let tells_time = |role| matches!(role, Role::Clock | Role::Date | Role::Derived);
        let mut changed = vec![own.clone(); 61];
        let slots = frames.iter().flat_map(|frame| frame.slots().iter().enumerate());
        for (row, (place, slot)) in slots.enumerate() {
            let coded = self.own[row].polarity != Polarity::Absent;
            let hidden = if coded { Polarity::Upright } else { Polarity::Absent };
            if tells_time(slot.role) || coded && tells_time(slot.phase_role) {
                changed[place][row] = any & !self.alphabet.seen(own[row], hidden);
            }
        }
        changed.into_iter().filter(|column| *column != own).for_each(|it| self.add_family(it));
        let family = Rival { is_timeline: false, handicap: 0.0, disputes: 0..usize::MAX };
        self.all.extend(vec![family; SHIFTS.len() + 1]);
    }

    pub fn row(&self, second: i64) -> usize {
        (second - self.first).max(0) as usize
    }

    pub fn first(&self) -> i64 {
        self.first
    }

    pub fn contenders(&self) -> usize {
        self.contenders
    }

    pub fn is_framed(&self, second: i64) -> bool {
        self.own.get(self.row(second)).is_none_or(|own| own.is_framed)
    }

    pub fn is_vetoed(&self, second: i64) -> bool {
        self.own.get(self.row(second)).is_some_and(|own| own.is_vetoed)
    }

    pub fn all(&self) -> &[Rival] {
        &self.all
    }

    /// Appends how much better than the lock each rival explains a second. Gives how much better
    /// the lock explains it than random symbols do.
    pub fn append_gains(&self, second: i64, window: Window<'_>, gains: &mut Vec<f32>) -> f32 {
        let row = self.row(second);
        let keyed = self.own.get(row).filter(|own| !own.unkeyed);
        let (Some(own), Some(symbol)) = (keyed, window.get(second)) else {
            gains.resize(gains.len() + self.all.len(), 0.0);
            return 0.0;
        };
        // A second beside a dropout may be cut short.
        let is_whole =
            window.part(second - 1, second + 2).symbols.iter().all(SoftSymbol::is_present);
        let seen = |states: States| self.alphabet.seen(states, own.polarity);
        let log_likelihood = |states: States| {
            if is_whole { symbol.likelihoods.of(seen(states)).ln() * self.scale } else { 0.0 }
        };
        let support = log_likelihood(own.states);
        let gain = |states: States| {
            let gain = log_likelihood(states) - support;
            let overlaps = seen(states) & seen(own.states) != 0;
            // A second whose place in the frame is in doubt says nothing about the symbols due there.
            if !own.is_framed || (overlaps && gain.abs() < TIE_NATS) {
                return 0.0;
            }
            gain + (gain / self.scale - MAX_SCALED_NATS).max(0.0) * (1.0 - self.scale)
        };
        // The rivals expect only a few different things of a second.
        let mut cache = [None; 64];
        gains.extend(self.columns.iter().map(|column| {
            *cache[usize::from(column[row]) % 64].get_or_insert_with(|| gain(column[row]))
        }));
        gains.extend(symbol.alignment.map(|lead| -lead));
        gains.push(if own.is_framed { -support } else { 0.0 });
        support
    }
}

/// A window's seconds, with those erased whose place in the frame is in doubt.
fn without_unframed<'a>(window: Window<'a>, framed: &[bool]) -> Cow<'a, [SoftSymbol]> {
    let mut symbols = Cow::from(window.symbols);
    for index in (0..symbols.len()).filter(|&index| !framed[index]) {
        symbols.to_mut()[index].likelihoods = Likelihoods::NONE;
    }
    symbols
}

/// The timelines with the lock's frames that come closest to it on some stretch of the window.
fn contenders(timeline: &Timeline, window: Window<'_>, interior: bool) -> BTreeSet<TimeShift> {
    let (mut all, length) = (BTreeSet::new(), window.end() - window.first);
    let mut fitting = (window, f32::MIN);
    let spans =
        (0..).map(|doublings| 60 << doublings).take_while(|span| *span < 2 * length.max(60));
    for span in spans {
        let ends = (0..).map(|tile| window.end() - tile * span);
        let ends = ends.take_while(|end| *end > window.first + span);
        let ends = ends.take(if interior { usize::MAX } else { 1 }).chain([window.first + span]);
        for stretch in ends.map(|end| window.part(end - span, end)) {
            if stretch.information() < MIN_INFORMATION_NATS && span < length {
                continue;
            }
            // Each second agrees with the lock and is sure of it, so nothing else comes close.
            let (score, flawless) = timeline.agreement(stretch);
            if !flawless {
                all.extend(search::contenders(timeline, stretch, 1));
            }
            if score > fitting.1 {
                fitting = (stretch, score);
            }
        }
    }
    all.extend(search::contenders(timeline, fitting.0, NEIGHBOURS));
    all
}
