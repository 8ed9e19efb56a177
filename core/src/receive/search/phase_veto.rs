//! The phase code's veto in and beside special frames.
//!
//! An ordinary frame's phase bits hold the whole time, and count in its likelihood. WWVB's
//! six-minute frames hold only the half hour, so they need two tests of their own:
//!
//! - If the received bits are one of the special words, a timeline must have that word there.
//! - If the ordinary frames on each side contradict a timeline, so do the special frames between
//!   them. Whatever bent the amplitude code in those has not stopped for six minutes.

use std::sync::OnceLock;

use super::fit::FittedFrame;
use super::params::MARGIN_NATS;
use crate::receive::soft::{Alphabet, Polarity, Window};
use crate::station::{Bulletin, DAYS, Frame, MINUTES_PER_DAY, PhaseCode, Role, Station, UtcMinute};

/// For each of some consecutive frames, whether the phase code forbids it to be dated.
pub fn phase_vetoes(
    station: Station,
    frames: &[FittedFrame],
    first: i64,
    window: Window<'_>,
) -> Vec<bool> {
    if !matches!(station.description().phase_code, Some(PhaseCode::Reversal { .. })) {
        return vec![false; frames.len()];
    }
    let (mut start, mut vetoes, mut contradicted) = (first, Vec::new(), Vec::new());
    for fitted in frames {
        let odds = phase_odds(station, window, start);
        let misfit =
            misfit_nats(word(&fitted.frame, |role| role == Role::Derived), &odds, &fitted.frame);
        let is_checked = !fitted.frame.special && fitted.polarity != Polarity::Absent;
        let is_whole = window.get(start + 46).is_some() && window.get(start + 13).is_some();
        contradicted.push((is_checked && is_whole).then_some(misfit > MARGIN_NATS));
        vetoes.push(misfit > MARGIN_NATS && is_another_special_word(station, &fitted.frame, &odds));
        start += fitted.frame.seconds() as i64;
    }
    for (index, veto) in vetoes.iter_mut().enumerate().filter(|it| frames[it.0].frame.special) {
        let before = contradicted[..index].iter().rev().flatten().next();
        let after = contradicted[index..].iter().flatten().next();
        *veto |= before.or(after).is_some() && before.into_iter().chain(after).all(|&it| it);
    }
    vetoes
}

/// The log odds that each received phase bit of a frame is 1.
fn phase_odds(station: Station, window: Window<'_>, start: i64) -> [f32; 60] {
    let odds = |second| Some(window.get(second)?.likelihoods.phase_odds(Alphabet::of(station)));
    std::array::from_fn(|place| odds(start + place as i64).unwrap_or(0.0))
}

/// A bit for each second whose phase role is one of some.
fn word(frame: &Frame, has_role: impl Fn(Role) -> bool) -> u64 {
    frame
        .slots()
        .iter()
        .rev()
        .fold(0, |word, slot| word << 1 | u64::from(has_role(slot.phase_role)))
}

fn phase_bits(frame: &Frame) -> u64 {
    frame.slots().iter().rev().fold(0, |word, slot| word << 1 | u64::from(slot.phase))
}

fn misfit_nats(places: u64, odds: &[f32; 60], frame: &Frame) -> f32 {
    distance_nats(phase_bits(frame), places, odds)
}

/// The log odds against the bits at some places, in the polarity that suits them better.
fn distance_nats(bits: u64, places: u64, odds: &[f32; 60]) -> f32 {
    let mut against = [0.0_f32; 2];
    for (place, odds) in odds.iter().enumerate().filter(|it| places >> it.0 & 1 == 1) {
        against[usize::from((bits >> place & 1 == 1) == (*odds > 0.0))] += odds.abs();
    }
    against[0].min(against[1])
}

/// Whether the received bits are a special frame's, and clearly not this frame's.
fn is_another_special_word(station: Station, own: &Frame, odds: &[f32; 60]) -> bool {
    let total_nats: f32 = odds.iter().map(|odds| odds.abs()).sum();
    // A word is recognised if it leaves under a tenth of the evidence unexplained, where random
    // bits leave half. There must be enough evidence for that to be no chance.
    let limit_nats = (total_nats / 10.0).min(misfit_nats(u64::MAX, odds, own) - MARGIN_NATS);
    total_nats > 8.0 * MARGIN_NATS
        && special_words(station)
            .iter()
            .any(|&bits| distance_nats(bits, u64::MAX, odds) < limit_nats)
}

/// The phase bits of the special frames of a day in winter and of a day in summer.
fn special_words(station: Station) -> &'static [u64] {
    static WORDS: OnceLock<Vec<Vec<u64>>> = OnceLock::new();
    let of_station = |station: Station| {
        let days = [DAYS.start + 10, DAYS.start + 190].into_iter();
        let minutes = days.flat_map(|day| day * MINUTES_PER_DAY..(day + 1) * MINUTES_PER_DAY);
        let has_code = station.description().phase_code.is_some();
        let frames = minutes
            .filter(|_| has_code)
            .map(|it| station.frame(UtcMinute(it), &Bulletin::default()));
        frames.filter(|frame| frame.special).map(|frame| phase_bits(&frame)).collect()
    };
    &WORDS.get_or_init(|| Station::all().map(of_station).collect())[station.index()]
}
