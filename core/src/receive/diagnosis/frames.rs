//! Hard-decision decoding of a track's frames, to name the rule of the station that they break.
//!
//! The time search says only that no timeline fits. Here each second gets its maximum-likelihood
//! symbol, the frames are aligned by their fixed pattern alone, and the station's own decoder
//! checks them one by one. With `L(s)` the likelihood of the symbol `s`:
//!
//! ```text
//! symbol             = argmax L(s)
//! error probability  = 1 - L(symbol) / sum of all L(s)
//! expected errors    = sum of the error probabilities of a frame's seconds
//! ```
//!
//! A fault is reported only if the expected errors make noise an unlikely explanation for it.

use std::mem::discriminant;

use crate::dsp::narrow::argmax;
use crate::receive::cause::Cause;
use crate::receive::search::frame_start;
use crate::receive::soft::{Alphabet, MAX_STATES, SoftSymbol, Window};
use crate::station::{Counter, Frame, PhaseCode, Refusal, Role, Slot, Station, UtcMinute};

// The limits are empirical unless noted, and checked by `cargo bench --bench diagnoses`.

/// The error probability below which a symbol counts as certain.
const MAX_SYMBOL_ERROR: f32 = 1e-3;
/// The error probability below which a phase bit counts as certain.
const MAX_PHASE_BIT_ERROR: f32 = 1e-2;
/// The expected errors below which a frame is clear, so that it alone can show a fault.
const MAX_CLEAR_ERRORS: f32 = 0.01;
/// The expected errors above which a frame is not judged. Between the two, a fault must recur.
const MAX_JUDGED_ERRORS: f32 = 1.0;
/// The least signal that is inspected, in seconds. Less could fit several stations' frames.
const MIN_SIGNAL_S: usize = 40;
/// How many seconds of a frame may break its pattern. From the specifications: no station has more
/// markers, and an emulator may leave out all of them.
const MAX_MISFITS: usize = 7;
/// How many frames are judged. This limits the work on a long input.
const MAX_FRAMES: usize = 20;

/// What a track's symbols show.
pub(super) struct Inspection {
    /// How many seconds had a signal.
    pub heard: usize,
    /// How many seconds had a certain symbol.
    pub certain: usize,
    /// In how many ways the symbols depart from the station's pattern; `None` if they lack it.
    pub departures: Option<usize>,
    /// What is wrong with the frames, if noise cannot explain it.
    pub fault: Option<Cause>,
}

/// Checks the symbols of a window against the rules of a station. `may_name` says whether they
/// pass the test for that station's name, in `selection.rs`.
pub(super) fn inspect(station: Station, window: Window<'_>, may_name: bool) -> Inspection {
    let inspector = Inspector::new(station, window);
    let heard = inspector.decisions.iter().flatten().count();
    let framing = if heard >= MIN_SIGNAL_S { inspector.find_framing(may_name) } else { None };
    let departures = framing.as_ref().map(Framing::departures);
    let fault = framing.and_then(|framing| inspector.find_fault(&framing));
    Inspection { heard, certain: inspector.certain, departures, fault }
}

/// A second's maximum-likelihood symbol.
#[derive(Clone, Copy)]
struct HardDecision {
    symbol: u8,
    error_probability: f32,
}

impl HardDecision {
    /// `None` for a second without signal.
    fn of(soft: &SoftSymbol, alphabet: Alphabet) -> Option<Self> {
        let likelihood = |symbol| soft.likelihoods.of(alphabet.with_symbol(symbol));
        let best = argmax((0..alphabet.symbols).map(likelihood));
        let others: f32 = (0..alphabet.symbols).filter(|&it| it != best).map(likelihood).sum();
        let error_probability = others / (others + likelihood(best));
        soft.is_present().then_some(Self { symbol: best as u8, error_probability })
    }
}

/// A hypothesis of how the symbols form frames.
struct Framing {
    /// The first whole frame begins this many seconds into the window.
    offset: usize,
    /// The bits of each data symbol that are sent inverted.
    flipped: u8,
    /// The seconds of the frame that mostly hold a symbol which is not allowed there.
    misfits: Vec<usize>,
}

impl Framing {
    fn departures(&self) -> usize {
        self.misfits.len() + usize::from(self.flipped != 0)
    }
}

/// One frame, after the station's decoder has checked it.
struct CheckedFrame {
    /// How many seconds into the window it begins; negative if it begins before the window.
    start: i64,
    expected_errors: f32,
    /// The minute that it names, or the rule that it breaks.
    named: Result<UtcMinute, Refusal>,
}

struct Inspector<'a> {
    station: Station,
    window: Window<'a>,
    /// One for each second of the window.
    decisions: Vec<Option<HardDecision>>,
    /// How often each symbol was certain, by the second's place in the window modulo 60.
    counts: [[u32; MAX_STATES]; 60],
    /// The sum of the counts.
    certain: usize,
    /// The layouts of an ordinary minute and of minute 15, in which JJY sends its call sign.
    ordinary: Frame,
    call_sign: Frame,
    /// The alphabet's last symbol, which is a marker or no pulse. Those before it carry data.
    marker: u8,
}

impl<'a> Inspector<'a> {
    fn new(station: Station, window: Window<'a>) -> Self {
        let alphabet = Alphabet::of(station);
        let decide = |soft| HardDecision::of(soft, alphabet);
        let decisions: Vec<_> = window.symbols.iter().map(decide).collect();
        let (mut counts, mut certain) = ([[0; MAX_STATES]; 60], 0);
        for (index, decision) in decisions.iter().enumerate() {
            if let Some(decision) = decision.filter(|it| it.error_probability < MAX_SYMBOL_ERROR) {
                counts[index % 60][usize::from(decision.symbol)] += 1;
                certain += 1;
            }
        }
        let ordinary = station.frame(UtcMinute(0), &Default::default());
        let call_sign = station.frame(UtcMinute(15), &Default::default());
        let marker = alphabet.symbols as u8 - 1;
        Self { station, window, decisions, counts, certain, ordinary, call_sign, marker }
    }

    /// The decision for a second of the frame that begins at `start`.
    fn decision(&self, start: i64, second: usize) -> Option<HardDecision> {
        *self.decisions.get(usize::try_from(start + second as i64).ok()?)?
    }

    fn unflipped(&self, symbol: u8, flipped: u8) -> u8 {
        if symbol == self.marker { symbol } else { symbol ^ flipped }
    }

    /// Whether the station ever sends a symbol in a second of its frame.
    fn allows(&self, second: usize, symbol: u8) -> bool {
        let allows = |slot: Slot| match slot.role {
            Role::Fixed => symbol == slot.symbol,
            Role::Free(flips) => symbol == slot.symbol || symbol == slot.symbol ^ flips,
            Role::Morse => true,
            _ => symbol < self.marker,
        };
        allows(self.ordinary.slots()[second]) || allows(self.call_sign.slots()[second])
    }

    /// Finds the misfits of one hypothesis, by a majority vote of the certain symbols.
    fn try_framing(&self, offset: usize, flipped: u8) -> Framing {
        // With two minutes of certain symbols, in at least half of the seconds, every marker must
        // have been seen. Another station's pulse may fit no symbol, and so give no vote at all.
        let must_see_markers = self.certain >= 120 && 2 * self.certain >= self.decisions.len();
        let is_misfit = |&second: &usize| {
            let mut majority = 0;
            for (symbol, count) in (0..=self.marker).zip(self.counts[(offset + second) % 60]) {
                let is_allowed = self.allows(second, self.unflipped(symbol, flipped));
                majority += if is_allowed { i64::from(count) } else { -i64::from(count) };
            }
            let is_marker = || (0..self.marker).all(|data| !self.allows(second, data));
            majority < 0 || (majority == 0 && must_see_markers && is_marker())
        };
        Framing { offset, flipped, misfits: (0..60).filter(is_misfit).collect() }
    }

    /// Finds where the frames lie, if the symbols have the station's pattern. A pattern with
    /// departures could be another signal's, so it counts only if repairing them gives valid frames.
    fn find_framing(&self, may_name: bool) -> Option<Framing> {
        let (start, _) = frame_start(self.station, self.window);
        let best = self.try_framing((start - self.window.first).rem_euclid(60) as usize, 0);
        if may_name && best.misfits.is_empty() {
            return Some(best);
        }
        let mut all = Vec::new();
        for flipped in 0..self.marker {
            all.extend((0..60).map(|offset| self.try_framing(offset, flipped)));
        }
        all.retain(|framing| framing.misfits.len() <= MAX_MISFITS);
        all.sort_by_key(Framing::departures);
        all.into_iter().find(|framing| match &self.check_frames(framing, &framing.misfits)[..] {
            [only] => only.named.is_ok() && framing.departures() <= 1,
            frames => frames.windows(2).filter_map(named_pair).any(|[a, b]| b - a == 1),
        })
    }

    fn find_fault(&self, framing: &Framing) -> Option<Cause> {
        if framing.flipped != 0 {
            return Some(Cause::Swapped);
        }
        let frames = self.check_frames(framing, &[]);
        broken_rule(&frames)
            .or_else(|| frames.iter().find_map(|frame| self.phase_contradiction(frame)))
            .or_else(|| frames.windows(2).find_map(out_of_sequence))
    }

    /// Checks the first frames that can be judged. The seconds in `repairs` get an allowed symbol.
    fn check_frames(&self, framing: &Framing, repairs: &[usize]) -> Vec<CheckedFrame> {
        let starts = (framing.offset as i64 - 60..self.decisions.len() as i64).step_by(60);
        let check = |start| self.check_frame(start, framing.flipped, repairs);
        starts.filter_map(check).take(MAX_FRAMES).collect()
    }

    /// `None` if the frame cannot be judged.
    fn check_frame(&self, start: i64, flipped: u8, repairs: &[usize]) -> Option<CheckedFrame> {
        let mut expected_errors = 0.0;
        for (second, slot) in self.ordinary.slots().iter().enumerate() {
            match self.decision(start, second) {
                Some(decision) => expected_errors += decision.error_probability,
                None if matches!(slot.role, Role::Fixed | Role::Free(_)) => {}
                None => return None,
            }
        }
        if expected_errors > MAX_JUDGED_ERRORS {
            return None;
        }
        let description = self.station.description();
        // Decodes the frame in one layout, with `filler` in each repaired second that allows it.
        let decode = |layout: &Frame, filler: u8| {
            let symbol = |second: usize| match repairs.contains(&second) {
                _ if layout.slots()[second].role == Role::Morse => None,
                true if self.allows(second, filler) => Some(filler),
                true => Some(self.ordinary.slots()[second].symbol),
                false => Some(self.unflipped(self.decision(start, second)?.symbol, flipped)),
            };
            let name = |symbol: u8| description.shapes[usize::from(symbol)].name;
            let text: String = (0..60).map(|second| symbol(second).map_or('?', name)).collect();
            self.station.decode(&text, None).map(|decoded| decoded.named)
        };
        // Morse code can look like any symbols, so a call-sign minute is not judged.
        if description.morse_ms.is_some() && decode(&self.call_sign, 0) == Err(Refusal::NoYear) {
            return None;
        }
        let mut named = decode(&self.ordinary, 0);
        for filler in (1..self.marker).filter(|_| !repairs.is_empty()) {
            named = named.or_else(|_| decode(&self.ordinary, filler));
        }
        Some(CheckedFrame { start, expected_errors, named })
    }

    /// The phase bit in a second of the frame that begins at `start`, if it is certain.
    fn phase_bit(&self, start: i64, second: usize) -> Option<bool> {
        let soft = self.window.get(self.window.first + start + second as i64)?;
        // The states with a phase bit of 0 come first, one for each symbol.
        let symbols = Alphabet::of(self.station).symbols;
        let zeros = (1 << symbols) - 1;
        let [zero, one] = [zeros, zeros << symbols].map(|states| soft.likelihoods.of(states));
        (zero.min(one) < MAX_PHASE_BIT_ERROR * (zero + one)).then_some(one > zero)
    }

    /// Whether a frame's phase code arrives inverted. `None` unless its fixed bits show that there
    /// is a code: at least four of each value are certain, and all have the same polarity.
    fn is_phase_inverted(&self, start: i64, expected: &[Slot]) -> Option<bool> {
        let (mut polarity, mut counts) = (None, [0; 2]);
        for (second, slot) in expected.iter().enumerate() {
            if let (Role::Fixed, Some(bit)) = (slot.phase_role, self.phase_bit(start, second)) {
                let is_inverted = bit != slot.phase;
                if *polarity.get_or_insert(is_inverted) != is_inverted {
                    return None;
                }
                counts[usize::from(slot.phase)] += 1;
            }
        }
        polarity.filter(|_| counts.iter().all(|&count| count >= 4))
    }

    /// The fault of a clear and valid frame whose phase code disagrees with its amplitude code.
    fn phase_contradiction(&self, frame: &CheckedFrame) -> Option<Cause> {
        let code = self.station.description().phase_code.as_ref()?;
        let named =
            frame.named.clone().ok().filter(|_| frame.expected_errors < MAX_CLEAR_ERRORS)?;
        let expected = self.station.frame(self.station.on_air(named), &Default::default());
        let is_inverted = self.is_phase_inverted(frame.start, expected.slots())?;
        let received = |second| self.phase_bit(frame.start, second).map(|bit| bit != is_inverted);
        let second = expected.slots().iter().enumerate().position(|(second, slot)| {
            let expected_bit = match slot.phase_role {
                Role::Derived => Some(slot.phase),
                Role::Echo => self.decision(frame.start, second).map(|it| it.symbol == 1),
                _ => None,
            };
            expected_bit.is_some_and(|bit| received(second) == Some(!bit))
        })?;
        let phase = match code {
            PhaseCode::Reversal { counter, .. } => decode_counter(counter, received),
            PhaseCode::Spread(_) => None,
        };
        let (amplitude, phase) = (named.start(), phase.map(UtcMinute::start));
        Some(Cause::PhaseContradicts { second, amplitude, phase })
    }
}

/// The minute that the phase bits count, if they are a code word. The code is systematic: each bit
/// of the count is sent in a second that depends on no other bit.
fn decode_counter(counter: &Counter, bit_in: impl Fn(usize) -> Option<bool>) -> Option<UtcMinute> {
    // The seconds, as a mask, that depend on one bit of the count.
    let row = |bit: u32| (counter.word)(1 << bit);
    let (mut count, mut used) = (0, 0);
    for bit in 0..counter.bits {
        let others = (0..counter.bits).filter(|&it| it != bit).fold(0, |mask, it| mask | row(it));
        count |= u32::from(bit_in((row(bit) & !others).trailing_zeros() as usize)?) << bit;
        used |= row(bit);
    }
    let word = (counter.word)(count);
    let mut seconds = (0..60).filter(|second| used >> second & 1 == 1);
    seconds.all(|it| bit_in(it) == Some(word >> it & 1 == 1)).then(|| (counter.minute)(count))
}

/// The minutes that two frames name, if both are valid and one directly follows the other.
fn named_pair(pair: &[CheckedFrame]) -> Option<[UtcMinute; 2]> {
    let minutes = [pair[0].named.clone().ok()?, pair[1].named.clone().ok()?];
    (pair[1].start - pair[0].start == 60).then_some(minutes)
}

/// The rule that the most frames break, among those where noise is no explanation.
fn broken_rule(frames: &[CheckedFrame]) -> Option<Cause> {
    let is_same_rule = |a: &Refusal, b: &Refusal| match a {
        // These quote the time, which differs from frame to frame.
        Refusal::ImpossibleTime { .. } | Refusal::Weekday(_) => discriminant(a) == discriminant(b),
        _ => a == b,
    };
    let (mut worst, mut most_broken) = (None, 0);
    for frame in frames {
        let Err(refusal) = &frame.named else { continue };
        let alike =
            frames.iter().filter(|it| it.named.as_ref().is_err_and(|it| is_same_rule(refusal, it)));
        let broken = alike.clone().count();
        // The chance that noise broke the rule each time. No rule covers over half of a frame.
        let chance: f32 = alike.map(|frame| frame.expected_errors / 2.0).product();
        let recurs = chance < MAX_CLEAR_ERRORS / 2.0 && 2 * broken > frames.len();
        if (frame.expected_errors < MAX_CLEAR_ERRORS || recurs) && broken > most_broken {
            (worst, most_broken) = (Some(refusal.clone()), broken);
        }
    }
    Some(Cause::BadFrames { refusal: worst?, broken: most_broken, frames: frames.len() })
}

/// The fault of two consecutive valid frames whose minutes are not consecutive.
fn out_of_sequence(pair: &[CheckedFrame]) -> Option<Cause> {
    let [first, next] = named_pair(pair)?;
    // Noise seldom leaves a frame valid, and does not make two frames name the same minute.
    let is_certain = first == next || pair.iter().all(|it| it.expected_errors < MAX_CLEAR_ERRORS);
    let cause = Cause::OutOfSequence { first: first.start(), next: next.start() };
    (is_certain && next - first != 1).then_some(cause)
}
