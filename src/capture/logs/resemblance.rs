//! Telling the probe that carries a time signal from the others.

/// The rate of the traces that are compared.
pub(super) const TRACE_HZ: f64 = 100.0;
/// How much of each is compared at a time.
pub(super) const TRACE_POINTS: usize = 6000;
/// A score that no other kind of line reaches.
pub(super) const CONVINCING: f64 = 0.15;

/// How much a trace is like a time signal, up to about 1; `None` if it never changes.
///
/// A time signal is much like itself a second later and unlike itself half a second later. Data,
/// fast clocks and power switches are not, and a blinking lamp or a GPS pulse repeats too well.
pub(super) fn score(trace: &[f64]) -> Option<f64> {
    if trace.iter().all(|&level| level == trace[0]) {
        return None;
    }
    let mean = trace.iter().sum::<f64>() / trace.len() as f64;
    let covariance = |lag_s: f64| {
        let later = trace.get((lag_s * TRACE_HZ) as usize..).unwrap_or_default();
        let products = trace.iter().zip(later).map(|(a, b)| (a - mean) * (b - mean));
        products.sum::<f64>() / later.len().max(1) as f64
    };
    let [half, whole] = [0.5, 1.0].map(|lag_s| covariance(lag_s) / covariance(0.0));
    let score = whole - half.max(0.0);
    Some(if whole > 0.97 { score.min(CONVINCING / 2.0) } else { score }).filter(|s| s.is_finite())
}
