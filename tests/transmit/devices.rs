//! `transmit` through the real libSoapySDR and a real sound server.

use std::fs;
use std::io::{Read, Write};
use std::process::{Child, Stdio};

use crate::common::events;
use crate::rig::{SoundServer, replay_driver};
use crate::{longwave, minutes, refuse, succeed};

#[test]
fn what_a_radio_was_given_decodes() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| {
        let mut command = longwave(arguments);
        command.current_dir(&folder).env("SOAPY_SDR_PLUGIN_PATH", replay_driver());
        command
    };
    let transmit = "transmit jjy60 --acknowledge-regulations --sdr driver=replay";
    let flags =
        "--time 2025-07-23T13:36:55Z --duration 130 --gain 7 --antenna Hi-Z --setting bias=on";
    succeed(&mut run(&format!("{transmit},tx=sent.cf32,log=log,paced=0 {flags}")));
    let log = fs::read_to_string(folder.path().join("log")).unwrap();
    for line in
        ["rate 48000", "frequency 48000", "gain 7", "antenna Hi-Z", "bias on", "close replay"]
    {
        assert!(log.lines().any(|logged| logged == line), "{line} is not in {log}");
    }
    let output = succeed(&mut run("decode --json --rate 48k --carrier 12k sent.cf32"));
    assert_eq!(minutes(&output)[..2], ["2025-07-23T13:37:00Z", "2025-07-23T13:38:00Z"]);

    refuse(&mut run(&format!("{transmit} --rate 9M")), &["refused", "--rate with one of"]);
    refuse(&mut run(&format!("{transmit},like=rtlsdr")), &["cannot transmit", "try:"]);
    refuse(&mut run(&format!("{transmit}-absent")), &["no such radio", "try:"]);
}

/// A child that does not outlive its test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Sends to a sound server, and listens to it with no hint until the time is confirmed.
fn hear_the_current_time(rate_hz: u32, station: &str, tone_hz: f64) {
    let server = SoundServer::start(rate_hz, 1);
    let mut transmit = longwave(&format!("transmit {station} --audio loop --duration 320"));
    server.serve(&mut transmit).stdout(Stdio::null()).stderr(Stdio::null());
    let _transmitter = Running(transmit.spawn().unwrap());
    let listen =
        format!("listen --audio loop.monitor --rate {rate_hz} --json --once --timeout 300");
    let output = succeed(server.serve(&mut longwave(&listen)));

    let statuses = events(&output, "status");
    let locked = statuses.iter().rfind(|status| status["state"] == "locked").unwrap();
    assert_eq!(locked["station"], station);
    assert!((locked["carrier_hz"].as_f64().unwrap() - tone_hz).abs() < 0.5, "{locked}");
    let offset_s = events(&output, "clock").last().unwrap()["system_offset_s"].as_f64().unwrap();
    // Past the test harness, which would hide it.
    let report = format!(
        "{station} at {rate_hz} S/s: edges {:+.2} ms from the system's seconds\n",
        -1e3 * offset_s
    );
    std::io::stderr().write_all(report.as_bytes()).unwrap();
    // The aim is 5 ms; the rest is room for a machine that is busy with other tests.
    assert!(offset_s.abs() < 0.02, "{report}");
}

/// This takes the two to three minutes that a confirmed time needs on the air.
#[test]
fn a_sound_card_carries_the_current_time_directly_and_by_sub_harmonic() {
    std::thread::scope(|both| {
        both.spawn(|| hear_the_current_time(192_000, "dcf77", 77_500.0));
        both.spawn(|| hear_the_current_time(48_000, "jjy", 40_000.0 / 3.0));
    });
}

#[test]
fn a_sound_card_refuses_in_words() {
    let server = SoundServer::start(48_000, 1);
    let run = |flags: &str, words: &[&str]| {
        refuse(server.serve(&mut longwave(&format!("transmit dcf77 {flags}"))), words);
    };
    run("--audio loop --rate 192k", &["192000", "--rate with one of 48000"]);
    run("--audio loop --harmonic 1", &["77500", "--harmonic auto"]);
    run("--audio nothing-of-this-name", &["nothing-of-this-name", "longwave devices"]);
}

#[test]
fn a_sound_server_that_goes_away_is_an_error_and_not_a_hang() {
    let server = SoundServer::start(48_000, 2);
    let mut command = longwave("transmit msf --audio loop --antiphase --monitor --duration 30");
    server.serve(&mut command).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 3]).unwrap();
    drop(server);
    let output = child.wait_with_output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && error.contains("output stopped"), "{error}");
}
