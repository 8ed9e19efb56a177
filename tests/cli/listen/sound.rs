//! Through a private PulseAudio server. The transmitter's tests send the time through one.

use super::listener::Listener;
use crate::support::rig::SoundServer;
use crate::support::{events, longwave, refuse};

#[test]
fn a_card_that_is_missing_or_too_slow_says_what_to_do() {
    let server = SoundServer::start(48_000, 2);
    for (flags, cause, way_out) in [
        ("absent", "absent", "longwave devices"),
        ("loop.monitor --rate 5M", "rate of 5000000", "48000"),
        ("loop.monitor --carrier 77.5k", "nothing above 24 kHz", "192 kHz"),
        ("loop.monitor --channel 3", "no channel 3", "1 to 2"),
    ] {
        refuse(
            server.serve(&mut longwave(&format!("listen --audio {flags}"))),
            &[cause, "try:", way_out],
        );
    }
    let listed = server.serve(&mut longwave("devices --json")).output().unwrap();
    let listed = events(&listed, "device");
    assert!(
        listed.iter().any(|it| it["id"] == "loop.monitor" && it["rates"] == "48k"),
        "{listed:?}"
    );
}

#[test]
fn resampling_silence_and_a_server_that_dies_are_reported() {
    let server = SoundServer::start(48_000, 1);
    let words = "listen --audio loop.monitor --station dcf77 --rate 192k";
    let mut listener = Listener::start(server.serve(&mut longwave(words)));
    listener.wait_for("message", "the sound server runs this input at 48000");
    listener.wait_for("state", "silent");
    drop(server);
    listener.wait_for("message", "reconnecting");
    listener.wait_for("message", "still trying");
    assert_eq!(listener.signal(libc::SIGINT), Some(0));
}
