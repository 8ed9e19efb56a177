//! The parts of a second in which a station's symbols differ in level.
//!
//! The mean level in each is a sufficient statistic for the symbol. Unlike the likelihoods, it also
//! shows how far a second lies from every symbol.

use std::ops::Range;

use crate::station::Station;

/// The most segments that a station has: MSF's bits A and B and its marker, or BPC's four widths.
pub const MAX_SEGMENTS: usize = 4;

/// The mean level in each segment, where the full carrier is 1 or a module's pulse is 1.
pub type SegmentLevels = [f32; MAX_SEGMENTS];

/// Each segment as hundredths of a second from the on-time point.
#[derive(Debug, Clone)]
pub struct Segments(Vec<Range<usize>>);

impl Segments {
    pub fn of(station: Station) -> Self {
        let shapes = station.description().shapes;
        let which_are_low = |cell: usize| -> Vec<bool> {
            shapes.iter().map(|shape| shape.is_low(cell as f64 * 10.0 + 5.0)).collect()
        };
        let patterns: Vec<Vec<bool>> = (0..100).map(which_are_low).collect();
        let (mut segments, mut start) = (Vec::new(), 0);
        for run in patterns.chunk_by(|a, b| a == b) {
            if run[0].contains(&true) && run[0].contains(&false) {
                segments.push(start..start + run.len());
            }
            start += run.len();
        }
        Self(segments)
    }

    pub fn durations_s(&self) -> impl Iterator<Item = f32> {
        self.0.iter().map(|cells| cells.len() as f32 / 100.0)
    }

    /// The means of a level that is given for each hundredth of a second.
    pub fn levels(&self, level: impl Fn(usize) -> f32) -> SegmentLevels {
        let mut levels = [0.0; MAX_SEGMENTS];
        for (mean, cells) in levels.iter_mut().zip(&self.0) {
            *mean = cells.clone().map(&level).sum::<f32>() / cells.len() as f32;
        }
        levels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_lie_between_the_widths_of_the_symbols() {
        let of = |name: &str| Segments::of(name.parse().unwrap()).0;
        assert_eq!(of("wwvb"), [20..50, 50..80]);
        assert_eq!(of("dcf77"), [0..10, 10..20]);
        assert_eq!(of("msf"), [10..20, 20..30, 30..50]);
        assert!(Station::all().all(|station| Segments::of(station).0.len() <= MAX_SEGMENTS));
    }
}
