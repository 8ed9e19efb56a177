//! The default build, which has neither radios nor sound cards.

use crate::support::{longwave, refuse};

#[test]
fn a_device_that_was_not_built_in_gives_the_command_that_adds_it() {
    for (words, feature) in [
        ("listen --sdr driver=replay", "`sdr`"),
        ("listen --audio", "`audio`"),
        ("transmit dcf77 --sdr driver=replay --acknowledge-regulations", "`sdr`"),
        ("transmit dcf77 --audio", "`audio`"),
    ] {
        refuse(&mut longwave(words), &[feature, "try:", "cargo install", "--features hardware"]);
    }
}
