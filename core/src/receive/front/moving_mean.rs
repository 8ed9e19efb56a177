//! A centred moving average, computed from running sums.

use num_complex::{Complex32, Complex64};

/// The cells in a tenth of a second, and the tenths in a second. Cells are summed in tenths where a
/// few hertz of bandwidth is enough.
pub const TENTH: usize = 10;

/// The mean of the `2 * reach` values around each value. Near the ends, the window stays inside.
pub fn moving_mean(values: &[Complex32], reach: usize) -> Vec<Complex32> {
    let mut sums = vec![Complex64::ZERO; values.len() + 1];
    for (i, value) in values.iter().enumerate() {
        sums[i + 1] = sums[i] + Complex64::new(value.re.into(), value.im.into());
    }
    let width = values.len().min(2 * reach);
    let mean = |i: usize| {
        let from = i.saturating_sub(reach).min(values.len() - width);
        let mean = (sums[from + width] - sums[from]) / width as f64;
        Complex32::new(mean.re as f32, mean.im as f32)
    };
    (0..values.len()).map(mean).collect()
}
