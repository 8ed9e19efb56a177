//! Checking a track's symbols against its station's rules, as someone with the standard would.
//!
//! The time search says only that no timeline fits. Here the frames are found by their pattern
//! alone and read one by one, so that the rule which they break can be named.

use std::mem::discriminant;

use crate::dsp::narrow::argmax;
use crate::receive::cause::Cause;
use crate::receive::search::{MARGIN_NATS, frame_start};
use crate::receive::soft::{Alphabet, MAX_STATES, SoftSymbol, Window};
use crate::station::{Counter, Frame, PhaseCode, Refusal, Role, Station, UtcMinute};

/// A symbol, or a phase bit, is taken as certain if it is wrong with less than this chance.
const CERTAIN: f32 = 1e-3;
const CERTAIN_PHASE: f32 = 1e-2;
/// A frame is clear if fewer errors than this are expected in it.
const CLEAR: f32 = 0.01;
/// One in which more than this are expected is not judged. Between the two, a fault must recur.
const LEGIBLE: f32 = 1.0;
/// Fewer seconds than this could be a part of several stations' frames.
const FEWEST_SECONDS: usize = 40;
/// An emulator may leave out every marker, and no station has more than this.
const MOST_MISFITS: usize = 7;
const MAX_FRAMES: usize = 20;

/// A second's likeliest symbol, and the chance that another was sent.
#[derive(Clone, Copy)]
struct Decision {
    symbol: u8,
    doubt: f32,
}

impl Decision {
    fn of(record: &SoftSymbol, alphabet: Alphabet) -> Option<Self> {
        let likelihoods =
            (0..alphabet.symbols).map(|it| record.likelihoods.of(alphabet.with_symbol(it)));
        let symbol = argmax(likelihoods.clone());
        let others = likelihoods.clone().enumerate().filter(|it| it.0 != symbol).map(|it| it.1);
        let doubt = others.sum::<f32>() / likelihoods.sum::<f32>();
        (record.is_present()).then_some(Self { symbol: symbol as u8, doubt })
    }
}

/// A guess at how the symbols make frames.
struct Framing {
    /// The first frame begins this many seconds into the window.
    offset: usize,
    /// The bits of each data symbol that are sent inverted.
    flipped: u8,
    /// The seconds of the frame that mostly hold a symbol which they never may.
    misfits: Vec<usize>,
}

/// One frame, as the station's decoder sees it.
struct Read {
    /// Its first second in the track.
    start: i64,
    /// How many of its symbols can be expected to be wrong.
    errors: f32,
    named: Result<UtcMinute, Refusal>,
}

/// What a track's symbols show.
pub(super) struct Inspection {
    /// How many seconds had a signal, and how many of them a certain symbol.
    pub heard: usize,
    pub certain: usize,
    /// They have the station's own pattern, with so many departures from it.
    pub departures: Option<usize>,
    pub fault: Option<Cause>,
}

struct Inspector<'a> {
    station: Station,
    window: Window<'a>,
    decisions: Vec<Option<Decision>>,
    /// How often each symbol was certain, at each place in the window's minutes.
    counts: [[u32; MAX_STATES]; 60],
    /// Their sum.
    certain: usize,
    /// A frame of each form: an ordinary one, and that of a minute with a call sign.
    forms: [Frame; 2],
    /// The symbols that each second of a frame may hold, a bit for each.
    allowed: [u8; 60],
    /// The last symbol is a marker, or no pulse. Those before it carry data.
    marker: u8,
}

pub(super) fn inspect(station: Station, window: Window<'_>) -> Inspection {
    let inspector = Inspector::new(station, window);
    let heard = inspector.decisions.iter().flatten().count();
    let certain = inspector.certain;
    let unknown = Inspection { heard, certain, departures: None, fault: None };
    let Some(framing) = (heard >= FEWEST_SECONDS).then(|| inspector.framing()).flatten() else {
        return unknown;
    };
    let frames = inspector.frames(&framing, false);
    let fault = match framing.flipped {
        0 => broken_rule(&frames)
            .or_else(|| inspector.contradiction(&frames))
            .or_else(|| out_of_sequence(&frames)),
        _ => Some(Cause::Swapped),
    };
    Inspection { departures: Some(framing.departures()), fault, ..unknown }
}

impl Framing {
    fn departures(&self) -> usize {
        self.misfits.len() + usize::from(self.flipped != 0)
    }
}

impl<'a> Inspector<'a> {
    fn new(station: Station, window: Window<'a>) -> Self {
        let alphabet = Alphabet::of(station);
        let decisions: Vec<_> =
            window.symbols.iter().map(|it| Decision::of(it, alphabet)).collect();
        let mut counts = [[0; MAX_STATES]; 60];
        for (n, decision) in decisions.iter().enumerate() {
            if let Some(decision) = decision.filter(|it| it.doubt < CERTAIN) {
                counts[n % 60][usize::from(decision.symbol)] += 1;
            }
        }
        let marker = alphabet.symbols as u8 - 1;
        let forms = [0, 15].map(|minute| station.frame(UtcMinute(minute), &Default::default()));
        let allowed = |second: usize| {
            let slots = forms.iter().map(|form| form.slots()[second]);
            slots.fold(0, |all, slot| {
                all | match slot.role {
                    Role::Fixed => 1 << slot.symbol,
                    Role::Free(flips) => (1 << slot.symbol) | (1 << (slot.symbol ^ flips)),
                    Role::Morse => u8::MAX,
                    _ => (1 << marker) - 1,
                }
            })
        };
        Self {
            station,
            window,
            decisions,
            counts,
            certain: counts.as_flattened().iter().sum::<u32>() as usize,
            allowed: std::array::from_fn(allowed),
            forms,
            marker,
        }
    }

    fn unflipped(&self, symbol: u8, flipped: u8) -> u8 {
        if symbol == self.marker { symbol } else { symbol ^ flipped }
    }

    fn allows(&self, second: usize, symbol: u8) -> bool {
        self.allowed[second] >> symbol & 1 == 1
    }

    fn framed(&self, offset: usize, flipped: u8) -> Framing {
        let is_clear = 2 * self.certain >= self.decisions.len() && self.certain >= 120;
        let misfits = |&second: &usize| {
            let counts = (0..=self.marker).zip(self.counts[(offset + second) % 60]);
            let vote = |(symbol, count): (u8, u32)| {
                i64::from(count)
                    * if self.allows(second, self.unflipped(symbol, flipped)) { 1 } else { -1 }
            };
            // Another station's pulse may fit no symbol at all, and a marker must be seen.
            let needs_votes = is_clear && self.allowed[second] == 1 << self.marker;
            counts.map(vote).sum::<i64>() < i64::from(needs_votes)
        };
        Framing { offset, flipped, misfits: (0..60).filter(misfits).collect() }
    }

    /// Where the frames lie, if the symbols have the station's pattern. A pattern with departures
    /// could be a stranger's, so it counts only if mending them makes the frames valid.
    fn framing(&self) -> Option<Framing> {
        let (start, margin) = frame_start(self.station, self.window);
        let plain = self.framed((start - self.window.first).rem_euclid(60) as usize, 0);
        if margin >= MARGIN_NATS && plain.misfits.is_empty() {
            return Some(plain);
        }
        let guesses = (0..self.marker).flat_map(|flipped| (0..60).map(move |it| (it, flipped)));
        let mut all: Vec<_> =
            guesses.map(|(offset, flipped)| self.framed(offset, flipped)).collect();
        all.retain(|framing| framing.misfits.len() <= MOST_MISFITS);
        all.sort_by_key(Framing::departures);
        all.into_iter().find(|framing| match &self.frames(framing, true)[..] {
            [one] => one.named.is_ok() && framing.departures() <= 1,
            frames => neighbours(frames).any(|(first, next)| next - first == 1),
        })
    }

    /// The first frames that are legible. If `mended`, misfits are given a symbol that fits.
    fn frames(&self, framing: &Framing, mended: bool) -> Vec<Read> {
        let starts = (framing.offset as i64 - 60..self.decisions.len() as i64).step_by(60);
        starts.filter_map(|start| self.read(start, framing, mended)).take(MAX_FRAMES).collect()
    }

    fn read(&self, start: i64, framing: &Framing, mended: bool) -> Option<Read> {
        let decision =
            |second: usize| *self.decisions.get(usize::try_from(start + second as i64).ok()?)?;
        let error =
            |(second, slot): (usize, &crate::station::Slot)| match (slot.role, decision(second)) {
                (Role::Fixed | Role::Free(_), None) => 0.0,
                (_, decision) => decision.map_or(f32::INFINITY, |it| it.doubt),
            };
        let errors: f32 = self.forms[0].slots().iter().enumerate().map(error).sum();
        if errors > LEGIBLE {
            return None;
        }
        let shapes = self.station.description().shapes;
        let decode = |filling: u8, call_sign: bool| {
            let symbol = |second: usize| match () {
                () if call_sign && self.forms[1].slots()[second].role == Role::Morse => None,
                () if !mended || !framing.misfits.contains(&second) => {
                    decision(second).map(|it| self.unflipped(it.symbol, framing.flipped))
                }
                () if self.allows(second, filling) => Some(filling),
                () => Some(self.forms[0].slots()[second].symbol),
            };
            let name = |second| symbol(second).map_or('?', |it| shapes[usize::from(it)].name);
            self.station.decode(&(0..60).map(name).collect::<String>(), None).map(|it| it.named)
        };
        let fillings = 1..if mended && !framing.misfits.is_empty() { self.marker } else { 1 };
        let named =
            fillings.fold(decode(0, false), |named, it| named.or_else(|_| decode(it, false)));
        // Morse can pass for any symbols, so a call-sign minute shows nothing.
        let has_call_sign = self.station.description().morse_ms.is_some()
            && decode(0, true) == Err(Refusal::NoYear);
        (!has_call_sign).then_some(Read { start: self.window.first + start, errors, named })
    }

    /// A clear and valid frame whose phase code says something else.
    fn contradiction(&self, frames: &[Read]) -> Option<Cause> {
        let code = self.station.description().phase_code.as_ref()?;
        let alphabet = Alphabet::of(self.station);
        let zeros = (1 << alphabet.symbols) - 1;
        frames.iter().filter(|read| read.errors < CLEAR).find_map(|read| {
            let named = *read.named.as_ref().ok()?;
            let due = self.station.frame(self.station.on_air(named), &Default::default());
            let heard = |second: usize| {
                let evidence = self.window.get(read.start + second as i64)?.likelihoods;
                let [zero, one] = [zeros, zeros << alphabet.symbols].map(|it| evidence.of(it));
                (zero.min(one) < CERTAIN_PHASE * (zero + one)).then_some(one > zero)
            };
            // Fixed bits of both values show that there is a code, and which way up it is.
            let fixed = due.slots().iter().enumerate().filter(|it| it.1.phase_role == Role::Fixed);
            let fixed: Vec<_> =
                fixed.filter_map(|(n, it)| Some((it.phase, heard(n)? != it.phase))).collect();
            let inverted = fixed.first()?.1;
            let is_shown = |bit: bool| fixed.iter().filter(|it| it.0 == bit).count() >= 4;
            if !(is_shown(false) && is_shown(true) && fixed.iter().all(|it| it.1 == inverted)) {
                return None;
            }
            let sent = |second: usize| heard(second).map(|bit| bit != inverted);
            let second = due.slots().iter().enumerate().position(|(second, slot)| {
                let is_data = matches!(slot.phase_role, Role::Derived | Role::Echo);
                let own = match slot.phase_role {
                    Role::Echo => self
                        .window
                        .get(read.start + second as i64)
                        .and_then(|it| Decision::of(it, alphabet))
                        .map(|it| it.symbol == 1),
                    _ => Some(slot.phase),
                };
                is_data && sent(second).zip(own).is_some_and(|(sent, own)| sent != own)
            })?;
            let phase = match code {
                PhaseCode::Reversal { counter, .. } => counted(counter, sent),
                PhaseCode::Spread(_) => None,
            };
            let (amplitude, phase) = (named.start(), phase.map(UtcMinute::start));
            Some(Cause::PhaseContradicts { second, amplitude, phase })
        })
    }
}

/// The minute that some phase bits count, if they are a word of the code.
fn counted(counter: &Counter, sent: impl Fn(usize) -> Option<bool>) -> Option<UtcMinute> {
    let words = || (0..counter.bits).map(|bit| (bit, (counter.word)(1 << bit)));
    let mut count = 0;
    for (bit, word) in words() {
        // Each bit of the count has a second to itself.
        let own = words().filter(|it| it.0 != bit).fold(word, |own, other| own & !other.1);
        count |= u32::from(sent(own.trailing_zeros() as usize)?) << bit;
    }
    let (used, word) = (words().fold(0, |all, it| all | it.1), (counter.word)(count));
    let mut seconds = (0..60).filter(|second| used >> second & 1 == 1);
    seconds.all(|it| sent(it) == Some(word >> it & 1 == 1)).then(|| (counter.minute)(count))
}

/// What each two valid frames name that were sent one after the other.
fn neighbours(frames: &[Read]) -> impl Iterator<Item = (UtcMinute, UtcMinute)> {
    let pairs = frames.windows(2).filter(|pair| pair[1].start - pair[0].start == 60);
    pairs.filter_map(|pair| pair[0].named.clone().ok().zip(pair[1].named.clone().ok()))
}

/// The rule that most frames break, among those which noise cannot account for.
fn broken_rule(frames: &[Read]) -> Option<Cause> {
    let refusals =
        || frames.iter().filter_map(|read| Some((read.named.as_ref().err()?, read.errors)));
    let same = |a: &Refusal, b: &Refusal| match a {
        // These quote the time, which moves on.
        Refusal::ImpossibleTime { .. } | Refusal::Weekday(_) => discriminant(a) == discriminant(b),
        _ => a == b,
    };
    let counted = refusals().filter_map(|(refusal, errors)| {
        let alike = || refusals().filter(|other| same(refusal, other.0));
        // No one rule covers more than half of a frame.
        let (broken, chance) = (alike().count(), alike().map(|it| it.1 / 2.0).product::<f32>());
        let recurs = chance < CLEAR / 2.0 && 2 * broken > frames.len();
        (errors < CLEAR || recurs).then_some((refusal, broken))
    });
    let (refusal, broken) = counted.min_by_key(|it| std::cmp::Reverse(it.1))?;
    Some(Cause::BadFrames { refusal: refusal.clone(), broken, frames: frames.len() })
}

fn out_of_sequence(frames: &[Read]) -> Option<Cause> {
    // Noise seldom leaves a frame valid, and never makes two name the same minute.
    let is_sure =
        |pair: &&[Read]| pair[0].named == pair[1].named || pair.iter().all(|it| it.errors < CLEAR);
    let sure = frames.windows(2).filter(is_sure);
    let (first, next) = sure.flat_map(neighbours).find(|(first, next)| *next - *first != 1)?;
    Some(Cause::OutOfSequence { first: first.start(), next: next.start() })
}
