//! The flags that get past each of the receiver's causes.

use crate::output::transmitter::TransmitterId;
use crate::receive::{Cause, Summary};

/// Adds to a summary's reason the flag that is worth trying, if there is one.
pub(crate) fn advise(summary: &mut Summary) {
    let advice = match (&summary.cause, TransmitterId::of_summary(summary)) {
        (Some(Cause::WrongRate { true_hz, .. }), _) => format!("try --rate {true_hz}"),
        (Some(Cause::OtherStation), Some(heard)) => {
            format!("leave out --station, or try --station {}", heard.flag_value())
        }
        (Some(Cause::NotKeyed), _) => {
            "if a stronger signal hides the station, give its frequency with --carrier".into()
        }
        (Some(Cause::UnknownCode | Cause::BadFrames { .. }), _) => {
            "--seconds shows each symbol".into()
        }
        _ => return,
    };
    summary.reason.iter_mut().for_each(|reason| *reason += &format!("; {advice}"));
}
