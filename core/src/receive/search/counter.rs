//! Soft-decision decoding of a minute counter in a linear block code, from many frames together.
//!
//! ```text
//! score(count)  = sum over frames of: the log odds of the bits that are 1 in word(count - age)
//! word(a xor b) = word(a) xor word(b)
//! ```
//!
//! Each value of the low bits is tried, with each length of the one carry that they can make in a
//! window. Since the code is linear, those bits can be removed from every frame. What remains is the
//! same word in all frames, so their log odds add. That word is decoded by trying the least reliable
//! bits both ways, as in Chase decoding. An upper bound on the score prunes the hypotheses.

use super::ranked::{Ranked, Scored, rank};
use crate::station::Counter;

/// The number of low bits that are tried exhaustively. Derived: they count further than the
/// longest search has frames.
const LOW_BITS: u32 = 7;
/// Every setting of this many of the least reliable bits is tried, also with any one other bit
/// flipped. Empirical; checked by `cargo bench --bench air -- weak`.
const UNRELIABLE_BITS: usize = 6;
/// The most hypotheses about the low bits and the carry that are decoded.
/// Empirical; checked by `cargo bench --bench air -- weak`.
const MAX_HYPOTHESES: usize = 48;

/// The log odds that each phase bit of a frame is 1.
type Odds = [f32; 60];

/// The phase bits of one frame.
pub struct PhaseOdds {
    /// How many minutes older the frame is than the newest.
    pub age: u32,
    pub odds: Odds,
}

/// The frames' evidence once some bits of the count are taken as known.
struct Remainder {
    /// The known bits of the count.
    known: u32,
    /// The first bit that is still open.
    from_bit: u32,
    /// The score of the known bits, and the summed log odds with their word removed.
    score: f32,
    odds: Odds,
    /// No setting of the open bits scores more.
    bound: f32,
}

/// The score of a word: the sum of the log odds where it has a 1.
fn sum_where(odds: &Odds, mut word: u64) -> f32 {
    let mut sum = 0.0;
    while word != 0 {
        sum += odds[word.trailing_zeros() as usize];
        word &= word - 1;
    }
    sum
}

/// Adds a frame's odds as they stand once a known word is taken out, and gives that word's score.
fn take_out(sums: &mut Odds, odds: &Odds, word: u64) -> f32 {
    for (i, (sum, odds)) in sums.iter_mut().zip(odds).enumerate() {
        *sum += if (word >> i) & 1 == 1 { -odds } else { *odds };
    }
    sum_where(odds, word)
}

/// The likeliest counts for the newest frame.
pub fn best_counts(counter: &Counter, frames: &[PhaseOdds], count: usize) -> Ranked<u32> {
    let words: Vec<u64> = (0..counter.bits).map(|bit| (counter.word)(1 << bit)).collect();
    let mut all = Vec::new();
    for low in (0..1 << LOW_BITS).filter(|_| !frames.is_empty()) {
        remainders(counter, &words, frames, low, &mut all);
    }
    all.sort_unstable_by(|a, b| b.bound.total_cmp(&a.bound));
    let mut found = Ranked::<u32>::new();
    for remainder in all.iter().take(MAX_HYPOTHESES) {
        let least = found.get(count - 1).map_or(f32::MIN, |last| last.score);
        if remainder.bound < least {
            break;
        }
        found.extend(decode(remainder, &words).filter(|tried| tried.score > least));
        rank(&mut found);
        found.truncate(count);
    }
    found
}

/// Appends the hypotheses in which the newest frame has these low bits: one for each carry.
fn remainders(
    counter: &Counter,
    words: &[u64],
    frames: &[PhaseOdds],
    low: u32,
    all: &mut Vec<Remainder>,
) {
    // For the frames since the low bits last wrapped, and for those before.
    let (mut sums, mut score) = ([[0.0; 60]; 2], 0.0);
    for PhaseOdds { age, odds } in frames {
        let word = (counter.word)(low.wrapping_sub(*age) % (1 << LOW_BITS));
        score += take_out(&mut sums[usize::from(*age > low)], odds, word);
    }
    let mut add = |known: u32, from_bit: u32, score: f32, odds: Odds| {
        let open = words[from_bit as usize..].iter().fold(0, |all, word| all | word);
        let bound = score + sum_where(&odds.map(|odds| odds.max(0.0)), open);
        all.push(Remainder { known, from_bit, score, odds, bound });
    };
    if frames.iter().all(|frame| frame.age <= low) {
        return add(low, LOW_BITS, score, sums[0]);
    }
    for carried_to in LOW_BITS..counter.bits {
        let (after, mut odds) = (1 << carried_to, [0.0; 60]);
        let since = take_out(&mut odds, &sums[0], (counter.word)(after));
        let before = take_out(&mut odds, &sums[1], (counter.word)(after - (1 << LOW_BITS)));
        add(after + low, carried_to + 1, score + since + before, odds);
    }
}

/// Scores the counts near the hard decision on the open bits. `words` has the word of each bit.
fn decode(remainder: &Remainder, words: &[u64]) -> impl Iterator<Item = Scored<u32>> {
    // The code is systematic: a bit is sent as itself in the last second that it sets.
    let own = |bit: usize| remainder.odds[words[bit].ilog2() as usize];
    let mut open: Vec<usize> = (remainder.from_bit as usize..words.len()).collect();
    open.sort_unstable_by(|&a, &b| own(a).abs().total_cmp(&own(b).abs()));
    let flipped =
        move |(count, word): (u32, u64), bit: usize| (count ^ (1 << bit), word ^ words[bit]);
    let ones = open.iter().copied().filter(|&bit| own(bit) > 0.0);
    let mut tries = vec![ones.fold((remainder.known, 0), flipped)];
    for (place, &bit) in open.iter().enumerate() {
        for i in 0..1 << place.min(UNRELIABLE_BITS) {
            tries.push(flipped(tries[i], bit));
        }
    }
    let score = |word| remainder.score + sum_where(&remainder.odds, word);
    tries.into_iter().map(move |(value, word)| Scored { value, score: score(word) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::station::{PhaseCode, Station};

    #[test]
    fn a_count_is_found_across_a_long_carry_with_a_bit_steadily_wrong() {
        let code = &"wwvb".parse::<Station>().unwrap().description().phase_code;
        let Some(PhaseCode::Reversal { counter, .. }) = code else { panic!("WWVB has a counter") };
        let (newest, wrong) = (0x00d4_0002, (counter.word)(1 << 21).ilog2() as usize);
        let frame = |age: u32| {
            let word = (counter.word)(newest - age) ^ (1 << wrong);
            let mut odds = std::array::from_fn(|i| if (word >> i) & 1 == 1 { 1.0 } else { -1.0 });
            odds[wrong] *= 0.5;
            PhaseOdds { age, odds }
        };
        assert_eq!(
            best_counts(counter, &(0..6).map(frame).collect::<Vec<_>>(), 4)[0].value,
            newest
        );
    }
}
