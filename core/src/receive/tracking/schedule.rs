//! When to look for a signal, and in which stretch of the past.
//!
//! Acquisition is a multiple-dwell search. Short stretches are searched often, and find a strong
//! signal soon. Long ones cost more and are searched seldom, and find the weakest.

use crate::receive::front::FrontEnd;

/// The length of a stretch and the time between its searches, both in seconds.
#[derive(Clone, Copy)]
struct Dwell {
    span_s: u64,
    every_s: u64,
}

const fn dwell(span_s: u64, every_s: u64) -> Dwell {
    Dwell { span_s, every_s }
}

/// While no signal is tracked. Each span is about four times the one before, which is 6 dB.
/// Empirical; checked by `cargo bench --bench air -- weak`, as are all in this file.
const SEARCH_DWELLS: [Dwell; 5] =
    [dwell(11, 6), dwell(32, 16), dwell(128, 48), dwell(512, 128), dwell(1024, 384)];
/// While a signal is tracked that has given no time, since it may be another station's.
const REACQUIRE_DWELLS: [Dwell; 3] = [dwell(32, 40), dwell(128, 64), dwell(512, 256)];
/// What the slicer can read at all, it finds in a stretch shorter than this.
pub const SLICER_MAX_SPAN_S: f64 = 200.0;

/// The test for a shared carrier looks at this span. Derived: it holds each common symbol often.
const SHARING_SPAN_S: f64 = 34.0;
/// The time between those tests while a signal lacks its time. Once all have it, the interval grows
/// with the age of the input, up to the second value. Derived: they then cost a lone signal a few
/// per cent.
const SHARING_EVERY_S: f64 = 48.0;
const MAX_SHARING_EVERY_S: f64 = 300.0;
/// How far back a signal that such a test finds is read. Derived: to before the previous test.
const SHARING_REPLAY_S: f64 = 400.0;

/// What came before a track's first second.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Opening {
    /// Nothing: the input begins there, or goes on there after a known gap.
    OfInput,
    /// Noise or another signal, which may last into it.
    Later,
}

/// A part of the past to search. It ends now.
#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    pub span_s: f64,
    pub from_s: f64,
    /// Where to begin reading a signal that is found, since it may be older than the stretch.
    pub replay_from_s: f64,
    pub opening: Opening,
    /// The input ends here, so there will be no second chance.
    pub is_final: bool,
}

pub struct AcquisitionSchedule {
    /// Where the channel began, and where the input began or went on after its last gap.
    origin_s: f64,
    input_from_s: f64,
    /// The signal before this place has been dealt with.
    unread_from_s: f64,
    /// Whole seconds since the channel began, and that count when the present search began.
    seconds: u64,
    searching_since: u64,
    is_tracking: bool,
    /// When the carrier was last tested for a second signal, since the last gap.
    sharing_tested_s: Option<f64>,
}

impl AcquisitionSchedule {
    pub fn new(origin_s: f64, front: &FrontEnd) -> Self {
        Self {
            origin_s,
            input_from_s: 0.0,
            unread_from_s: front.end_s(),
            seconds: 0,
            searching_since: 0,
            is_tracking: false,
            sharing_tested_s: None,
        }
    }

    /// Says whether another whole second has reached the front end.
    pub fn advance(&mut self, front: &FrontEnd) -> bool {
        let has_passed = front.end_s() - self.origin_s >= (self.seconds + 1) as f64;
        self.seconds += u64::from(has_passed);
        has_passed
    }

    /// The end of the last whole second.
    pub fn now_s(&self) -> f64 {
        self.origin_s + self.seconds as f64
    }

    pub fn unread_from_s(&self) -> f64 {
        self.unread_from_s
    }

    /// Takes note, once a second, of whether a signal is tracked. When it is lost, the search
    /// begins again from where it was last beyond doubt.
    pub fn note_tracking(&mut self, is_tracking: bool, certain_until_s: f64) {
        if self.is_tracking && !is_tracking {
            self.unread_from_s = self.unread_from_s.max(certain_until_s);
            self.searching_since = self.seconds;
        }
        self.is_tracking = is_tracking;
    }

    /// Begins again after a gap in the input.
    pub fn resume_at(&mut self, offset_s: f64) {
        self.input_from_s = offset_s;
        self.search_again_from(offset_s);
    }

    /// Begins a new search, in which all from a place onwards counts as unread.
    pub fn search_again_from(&mut self, offset_s: f64) {
        self.unread_from_s = offset_s;
        (self.searching_since, self.is_tracking) = (self.seconds, false);
        self.sharing_tested_s = None;
    }

    /// The stretches to search in this second, shortest first.
    pub fn due(&self, front: &FrontEnd) -> Vec<Stretch> {
        let dwells = if self.is_tracking { &REACQUIRE_DWELLS[..] } else { &SEARCH_DWELLS[..] };
        let waited_s = self.seconds - self.searching_since;
        let unread_s = (front.end_s() - self.unread_from_s) as u64;
        dwells
            .iter()
            .filter(|dwell| waited_s.is_multiple_of(dwell.every_s) && 2 * unread_s >= dwell.span_s)
            .map(|dwell| self.stretch(front, dwell.span_s as f64, false))
            .collect()
    }

    /// The stretch in which to test for a second signal on the carrier, if that is due. One signal
    /// may have been read all along, so the replay ignores what has been dealt with.
    pub fn take_sharing_test(&mut self, front: &FrontEnd, is_settled: bool) -> Option<Stretch> {
        let (now_s, began_s) = (front.end_s(), self.input_from_s.max(self.origin_s));
        let due_s = match self.sharing_tested_s {
            None => began_s + SHARING_SPAN_S,
            Some(last_s) if is_settled => {
                last_s + (last_s - began_s).clamp(SHARING_EVERY_S, MAX_SHARING_EVERY_S)
            }
            Some(last_s) => last_s + SHARING_EVERY_S,
        };
        if now_s < due_s {
            return None;
        }
        self.sharing_tested_s = Some(now_s);
        let replay_from_s = self.input_from_s.max(front.start_s()).max(now_s - SHARING_REPLAY_S);
        Some(Stretch {
            span_s: SHARING_SPAN_S,
            from_s: now_s - SHARING_SPAN_S,
            replay_from_s,
            opening: self.opening(replay_from_s),
            is_final: false,
        })
    }

    /// The stretches to search when the input ends and no signal is tracked, shortest first.
    pub fn at_end(&self, front: &FrontEnd) -> Vec<Stretch> {
        let unread_s = front.end_s() - self.unread_from_s;
        let longer = [128.0, 600.0].into_iter().filter(|span_s| unread_s > span_s / 4.0);
        [32.0].into_iter().chain(longer).map(|span_s| self.stretch(front, span_s, true)).collect()
    }

    /// The same stretch for a detector that has waited since a place, and so has read none of it.
    pub fn with_backlog(&self, front: &FrontEnd, stretch: &Stretch, since_s: f64) -> Stretch {
        let backlog_s = since_s.max(front.start_s()).max(front.end_s() - SLICER_MAX_SPAN_S);
        let replay_from_s = stretch.replay_from_s.min(backlog_s);
        Stretch { replay_from_s, opening: self.opening(replay_from_s), ..*stretch }
    }

    fn opening(&self, replay_from_s: f64) -> Opening {
        if replay_from_s < self.input_from_s + 0.5 { Opening::OfInput } else { Opening::Later }
    }

    pub fn stretch(&self, front: &FrontEnd, span_s: f64, is_final: bool) -> Stretch {
        let earliest_s = self.unread_from_s.max(front.start_s());
        let from_s = earliest_s.max(front.end_s() - span_s);
        let replay_from_s = earliest_s.max(from_s - (2.0 * span_s).max(60.0));
        Stretch { span_s, from_s, replay_from_s, opening: self.opening(replay_from_s), is_final }
    }
}
