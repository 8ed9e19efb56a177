//! `transmit` through the real libSoapySDR and a real sound server.

use std::fs;
use std::io::Read;
use std::process::Stdio;

use crate::support::rig::{SoundServer, replay_driver};
use crate::support::{events, longwave, refuse, succeed, times};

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
        "--time 2025-07-23T13:36:45Z --duration 140 --gain 7 --antenna Hi-Z --setting bias=on";
    succeed(&mut run(&format!("{transmit},tx=sent.cf32,log=log,paced=0 {flags}")));
    let log = fs::read_to_string(folder.path().join("log")).unwrap();
    for line in
        ["rate 48000", "frequency 48000", "gain 7", "antenna Hi-Z", "bias on", "close replay"]
    {
        assert!(log.lines().any(|logged| logged == line), "{line} is not in {log}");
    }
    let output = succeed(&mut run("decode --json --rate 48k --carrier 12k sent.cf32"));
    assert_eq!(
        times(&events(&output, "minute"))[..2],
        ["2025-07-23T13:37:00Z", "2025-07-23T13:38:00Z"]
    );

    refuse(&mut run(&format!("{transmit} --rate 9M")), &["refused", "--rate with one of"]);
    refuse(&mut run(&format!("{transmit},like=rtlsdr")), &["cannot transmit", "try:"]);
    refuse(&mut run(&format!("{transmit}-absent")), &["no such radio", "try:"]);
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
