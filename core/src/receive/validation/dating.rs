//! The one test of whether an instant may be dated, live or in a recording, for a minute or a second.
//!
//! The conditions are checked in order, and the first that fails is the `rejection` in the trace.

use crate::receive::event::Basis;
use crate::receive::search::MARGIN_NATS;
use crate::receive::trace::Rejection;

/// The margin that each of two independent parts of the signal must give. Derived: together they
/// then give the whole margin.
pub const HALF_MARGIN_NATS: f32 = MARGIN_NATS / 2.0;

/// The largest standard deviation of a dated instant. Derived: an instant counts as wrong from
/// 50 ms, which is over three times this.
pub const MAX_UNCERTAINTY_S: f64 = 0.015;
/// The same in holdover, where nothing checks the clock: four standard deviations.
const MAX_HOLDOVER_UNCERTAINTY_S: f64 = 0.012;

/// What is known of one instant.
#[derive(Debug, Clone, Copy)]
pub struct Findings {
    /// The fixed symbols around the instant rule out a lost or repeated second.
    pub is_framed: bool,
    /// The phase code has another time there.
    pub is_vetoed: bool,
    /// By how much the timeline beats every other at this instant.
    pub margin_nats: f32,
    /// The same without the 60 seconds of the instant's own frame.
    pub margin_without_frame_nats: f32,
    /// What the signal says for the least certain field, without the frame that says most for it.
    pub second_reading_nats: f32,
    /// Near a jump of the time, the margin that the weaker side of the instant gives alone.
    pub one_sided_margin_nats: Option<f32>,
    /// The signal before the instant has its seconds where the clock has them.
    pub is_synchronised: bool,
    /// The signal is there at the instant, and has the timeline's symbols.
    pub is_heard: bool,
    /// If it is not, that can be taken for a fade of the same signal.
    pub may_hold_over: bool,
    /// One frame is not enough. After a jump, a live signal's last 60 seconds may hold parts of
    /// two times that add up to a third.
    pub needs_confirmation: bool,
    /// The standard deviation of the instant's place in the input.
    pub uncertainty_s: f64,
}

pub fn judge(findings: &Findings) -> Result<Basis, Rejection> {
    if !findings.is_framed {
        return Err(Rejection::NoFrameSync);
    }
    if findings.is_vetoed {
        return Err(Rejection::PhaseContradicts);
    }
    if findings.margin_nats < MARGIN_NATS {
        return Err(Rejection::LowMargin);
    }
    if findings.one_sided_margin_nats.is_some_and(|margin| margin < HALF_MARGIN_NATS) {
        return Err(Rejection::NearJump);
    }
    if !findings.is_synchronised {
        return Err(Rejection::NoSymbolSync);
    }
    let is_confirmed = findings.margin_without_frame_nats >= HALF_MARGIN_NATS
        && findings.second_reading_nats >= HALF_MARGIN_NATS;
    let (basis, max_uncertainty_s) = match (findings.is_heard, is_confirmed) {
        (true, true) => (Basis::Confirmed, MAX_UNCERTAINTY_S),
        (true, false) if findings.needs_confirmation => return Err(Rejection::NearJump),
        (true, false) => (Basis::Single, MAX_UNCERTAINTY_S),
        (false, true) if findings.may_hold_over => (Basis::Holdover, MAX_HOLDOVER_UNCERTAINTY_S),
        (false, _) => return Err(Rejection::NoSignal),
    };
    if findings.uncertainty_s < max_uncertainty_s {
        Ok(basis)
    } else {
        Err(Rejection::UncertainTiming)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAR: Findings = Findings {
        is_framed: true,
        is_vetoed: false,
        second_reading_nats: 16.0,
        margin_nats: 30.0,
        margin_without_frame_nats: 16.0,
        one_sided_margin_nats: None,
        is_synchronised: true,
        is_heard: true,
        may_hold_over: false,
        needs_confirmation: false,
        uncertainty_s: 0.001,
    };

    #[test]
    fn each_finding_has_its_own_outcome() {
        let single = Findings { margin_without_frame_nats: 0.0, ..CLEAR };
        let faded = Findings { is_heard: false, may_hold_over: true, ..CLEAR };
        for (findings, outcome) in [
            (CLEAR, Ok(Basis::Confirmed)),
            (single, Ok(Basis::Single)),
            (Findings { second_reading_nats: 0.0, ..CLEAR }, Ok(Basis::Single)),
            (Findings { is_framed: false, ..CLEAR }, Err(Rejection::NoFrameSync)),
            (Findings { is_vetoed: true, ..CLEAR }, Err(Rejection::PhaseContradicts)),
            (faded, Ok(Basis::Holdover)),
            (Findings { margin_nats: 13.9, ..CLEAR }, Err(Rejection::LowMargin)),
            (Findings { one_sided_margin_nats: Some(6.0), ..CLEAR }, Err(Rejection::NearJump)),
            (Findings { needs_confirmation: true, ..single }, Err(Rejection::NearJump)),
            (Findings { is_synchronised: false, ..CLEAR }, Err(Rejection::NoSymbolSync)),
            (Findings { may_hold_over: false, ..faded }, Err(Rejection::NoSignal)),
            (Findings { uncertainty_s: 0.013, ..faded }, Err(Rejection::UncertainTiming)),
        ] {
            assert_eq!(judge(&findings), outcome, "{findings:?}");
        }
    }
}
