//! Whether every field of the time has been read twice.
//!
//! The signal is cut into blocks of 60 seconds, each of which holds every place of the frame once.
//! Against each rival timeline, the second reading is the evidence that is left without the block
//! that says most. The sum is a CUSUM, so that seconds of another time do not count:
//!
//! ```text
//! S[k] = max(0, S[k-1] + e[k])            e: the evidence against the rival in block k
//! reading = min over rivals of the peak of (S[k] - the largest e in S[k])
//! ```

#[derive(Clone, Copy, Default)]
struct Evidence {
    open_block: f32,
    sum: f32,
    largest_block: f32,
    peak: f32,
}

impl Evidence {
    /// The state after the open block.
    fn closed(self) -> Self {
        let sum = (self.sum + self.open_block).max(0.0);
        let largest_block = self.largest_block.max(self.open_block).min(sum);
        Self { open_block: 0.0, sum, largest_block, peak: self.peak.max(sum - largest_block) }
    }
}

pub struct SecondReading(Vec<Evidence>);

impl SecondReading {
    pub fn new(rivals: usize) -> Self {
        Self(vec![Evidence::default(); rivals])
    }

    /// Takes how much better than the lock each rival explains the next second.
    pub fn update(&mut self, second: i64, gains: &[f32]) {
        if second % 60 == 0 {
            self.0.iter_mut().for_each(|rival| *rival = rival.closed());
        }
        self.0.iter_mut().zip(gains).for_each(|(rival, gain)| rival.open_block -= gain);
    }

    pub fn nats(&self) -> f32 {
        self.0.iter().map(|rival| rival.closed().peak).fold(f32::MAX, f32::min)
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
        reading.update(60, &[-24.0, 0.0]);
        assert_eq!(reading.nats(), 0.0);
        reading.update(105, &[0.0, -20.0]);
        assert_eq!(reading.nats(), 20.0);
    }
}
