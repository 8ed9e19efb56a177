//! Whether every field of the time has been read twice.
//!
//! Alternate blocks of 60 seconds make two independent halves of the signal, and each block holds
//! every place of the frame once. In each half, every rival timeline has a CUSUM of the evidence
//! against it. The second reading is the smallest of their peaks: the rival and the half that say least.

use crate::dsp::narrow::larger;

#[derive(Clone)]
pub struct SecondReading {
    sums: [Vec<f32>; 2],
    peaks: [Vec<f32>; 2],
}

impl SecondReading {
    pub fn new(rivals: usize) -> Self {
        let zeros = || [vec![0.0; rivals], vec![0.0; rivals]];
        Self { sums: zeros(), peaks: zeros() }
    }

    /// Takes how much better than the lock each rival explains a second.
    pub fn update(&mut self, second: i64, gains: &[f32]) {
        let half = second.div_euclid(60).rem_euclid(2) as usize;
        for ((sum, peak), gain) in self.sums[half].iter_mut().zip(&mut self.peaks[half]).zip(gains)
        {
            *sum = larger(*sum - gain, 0.0);
            *peak = larger(*peak, *sum);
        }
    }

    pub fn nats(&self) -> f32 {
        self.peaks.iter().flatten().copied().fold(f32::MAX, f32::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bit_that_was_read_once_is_not_confirmed_by_the_other_bits() {
        let mut reading = SecondReading::new(2);
        reading.update(5, &[-24.0, 0.0]);
        reading.update(45, &[0.0, -24.0]);
        reading.update(65, &[-24.0, 0.0]);
        assert_eq!(reading.nats(), 0.0);
        reading.update(105, &[0.0, -20.0]);
        assert_eq!(reading.nats(), 20.0);
    }
}
