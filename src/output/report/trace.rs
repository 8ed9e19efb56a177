//! The receiver's traces, as JSON keys and as lines for people.

use serde_json::{Value, json};

use super::rfc3339;
use crate::receive::{Detector, Trace};

/// The largest margin that is written. JSON has no infinity, and a hypothesis may have no rival.
const MAX_MARGIN_NATS: f64 = 1e6;

/// A margin as a finite number with two decimals. One that could not be computed is no evidence.
fn finite_nats(margin_nats: f32) -> f64 {
    if margin_nats.is_nan() {
        return 0.0;
    }
    let limited = f64::from(margin_nats).clamp(-MAX_MARGIN_NATS, MAX_MARGIN_NATS);
    // Adding zero turns -0.0 into 0.0.
    (limited * 100.0).round() / 100.0 + 0.0
}

fn detector_name(detector: Detector) -> &'static str {
    match detector {
        Detector::Slicer => "slicer",
        Detector::Matched => "matched",
        _ => "auto",
    }
}

/// The keys that only a `trace` event has.
pub(super) fn keys(trace: &Trace) -> Value {
    let mut all = json!({
        "stage": trace.stage.name(),
        "detector": detector_name(trace.detector),
        "offset_s": (trace.offset_s * 1e3).round() / 1e3,
        "span_s": (trace.span_s * 1e3).round() / 1e3,
        "utc": trace.utc.map(|utc| rfc3339(&utc, true)),
        "margin_nats": finite_nats(trace.margin_nats),
    });
    if let Some(rejection) = trace.rejection {
        all["rejection"] = json!(rejection.name());
    }
    all
}

/// One line, with columns that are aligned from one trace to the next.
pub(super) fn line(trace: &Trace) -> String {
    format!(
        "trace {:7.1} s  {:11} {:7} {:6} {:4.0} s of signal, margin {:7.1} nats: {}{}",
        trace.offset_s,
        trace.stage.name(),
        detector_name(trace.detector),
        trace.station.map_or("-".into(), |station| station.to_string()),
        trace.span_s,
        finite_nats(trace.margin_nats),
        trace.rejection.map_or("accepted", |rejection| rejection.name()),
        trace.utc.map_or(String::new(), |utc| format!(", {}", utc.format("%Y-%m-%d %H:%M:%S UTC"))),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_margin_is_written_as_a_finite_number() {
        let margins = [f32::INFINITY, f32::NEG_INFINITY, f32::MAX, f32::NAN, 13.816];
        assert_eq!(margins.map(finite_nats), [1e6, -1e6, 1e6, 0.0, 13.82]);
    }
}
