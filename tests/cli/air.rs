//! `transmit --audio` into `listen --audio`, through a private PulseAudio server and in real time.

use std::process::Stdio;
use std::time::Instant;

use crate::support::rig::SoundServer;
use crate::support::{Process, events, longwave, number, report, succeed};

/// Sends to a sound server, and listens to it with no hint until the time is confirmed.
fn hear_the_current_time(rate_hz: u32, station: &str, tone_hz: f64) {
    let server = SoundServer::start(rate_hz, 1);
    let mut transmit = longwave(&format!("transmit {station} --audio loop --duration 11m"));
    let _sending =
        Process::start(server.serve(&mut transmit).stdout(Stdio::null()).stderr(Stdio::null()));
    // The timeout leaves room to lock again after a busy machine has dropped samples.
    let listen =
        format!("listen --audio loop.monitor --rate {rate_hz} --json --once --timeout 10m");
    let began = Instant::now();
    let output = succeed(server.serve(&mut longwave(&listen)));

    assert!(events(&output, "minute").iter().all(|minute| minute["station"] == station));
    let statuses = events(&output, "status");
    let heard = statuses.iter().rfind(|status| status["carrier_hz"].is_number()).unwrap();
    assert!((number(heard, "carrier_hz") / tone_hz - 1.0).abs() < 1e-3, "{heard}");
    let late_s = -number(events(&output, "clock").last().unwrap(), "system_offset_s");
    report(&format!(
        "{station} at {rate_hz} S/s: edges {:+.2} ms from the system's seconds, confirmed after {:.0} s",
        1e3 * late_s,
        began.elapsed().as_secs_f64()
    ));
    // The aim is 5 ms; the rest is room for a sound server that is kept waiting for a core.
    assert!(late_s.abs() < 0.05, "{late_s}");
}

#[test]
fn a_sound_card_carries_the_current_time_directly_and_by_sub_harmonic() {
    std::thread::scope(|both| {
        both.spawn(|| hear_the_current_time(192_000, "dcf77", 77_500.0));
        both.spawn(|| hear_the_current_time(48_000, "jjy", 40_000.0 / 3.0));
    });
}
