//! What the files of these tests hold.

/// A complex tone at an eighth of the rate and a bit, interleaved.
pub fn iq_tone(frames: usize) -> Vec<f32> {
    (0..frames).flat_map(|n| [(0.8 * n as f32).cos() / 2.0, (0.8 * n as f32).sin() / 2.0]).collect()
}

pub fn tone(frames: usize) -> Vec<f32> {
    iq_tone(frames).into_iter().step_by(2).collect()
}

/// The start and the end of each pulse of a DCF77 module, in milliseconds, with some jitter.
pub fn pulses_ms(seconds: u64) -> Vec<[u64; 2]> {
    let pulse = |n: u64| {
        let start = 1000 * n + 300 + n * 7 % 5;
        [start, start + if n * n % 7 < 2 { 200 } else { 100 } + n * 3 % 4]
    };
    (0..seconds).filter(|n| n % 60 != 39).map(pulse).collect()
}

/// The same pulses, sampled.
pub fn levels(seconds: u64, rate: u64) -> Vec<bool> {
    let mut levels = vec![false; (seconds * rate) as usize];
    for pulse in pulses_ms(seconds) {
        let [start, end] = pulse.map(|ms| (ms * rate).div_ceil(1000) as usize);
        levels[start..end].fill(true);
    }
    levels
}
