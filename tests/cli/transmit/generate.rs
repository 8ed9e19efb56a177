//! The files that `generate` writes, and what it refuses.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::Stdio;

use super::pulses::{Trace, from_s16};
use crate::support::{events, longwave, refuse, succeed, times};

const START: &str = "--start 2025-07-23T13:36:57Z";

#[test]
fn the_default_is_a_mono_wav_at_the_stations_own_frequency() {
    let folder = tempfile::tempdir().unwrap();
    let carriers = [
        ("jjy", 40e3),
        ("jjy60", 60e3),
        ("wwvb", 60e3),
        ("dcf77", 77.5e3),
        ("msf", 60e3),
        ("bpc", 68.5e3),
        ("tdf", 162e3),
    ];
    for (station, carrier_hz) in carriers {
        succeed(
            longwave(&format!("generate {station} {START} --duration 1 -o {station}.wav"))
                .current_dir(&folder),
        );
        let wav = fs::read(folder.path().join(format!("{station}.wav"))).unwrap();
        let rate_hz = u32::from_le_bytes(wav[24..28].try_into().unwrap()) as usize;
        assert_eq!((&wav[20..24], wav.len()), (&[1, 0, 1, 0][..], 44 + 2 * rate_hz));
        let trace = Trace::new(&from_s16(&wav[44..]), rate_hz, carrier_hz);
        let peak = (0..1000).map(|ms| trace.level(ms)).fold(0.0, f64::max);
        assert!((peak - 0.9).abs() < 0.01, "{station}: {peak}");
    }
}

#[test]
fn every_station_and_kind_of_file_decodes_with_no_flags_to_the_time_and_place_it_was_made_for() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("jjy", "a.wav", "--carrier 1k"),
        ("wwvb", "b.wav", "--iq --rate 4k --carrier -700"),
        ("dcf77", "c.sigmf-meta", "--format cf32 --rate 4k --center 77k"),
        ("msf", "d.sigmf", "--format cu8 --rate 2k --carrier 300"),
        ("bpc", "e.wav", "--format f32 --rate 7119 --carrier 747"),
        ("als162", "f.wav", "--format u8 --carrier 1.5k"),
    ];
    for (station, name, flags) in cases {
        let command =
            format!("generate {station} {START} --duration 190 --cn0 45 {flags} -o {name}");
        succeed(longwave(&command).current_dir(&folder));
        let output = succeed(longwave(&format!("decode --json {name}")).current_dir(&folder));
        let found = events(&output, "minute");
        let minute =
            found.iter().find(|minute| minute["utc"] == "2025-07-23T13:38:00Z").expect(name);
        assert_eq!(minute["station"], station);
        assert!((minute["offset_s"].as_f64().unwrap() - 63.0).abs() < 0.005, "{minute}");
    }
}

#[test]
fn noise_leaves_room_in_an_integer_file() {
    let output = succeed(&mut longwave("generate msf --duration 20 --carrier 1k --cn0 0 -o -"));
    let samples = from_s16(&output.stdout);
    assert!(samples.iter().filter(|x| x.abs() > 0.999).count() <= 1);
    assert!(samples.iter().any(|x| x.abs() > 0.6));
}

#[test]
fn nothing_is_overwritten_unless_forced() {
    let folder = tempfile::tempdir().unwrap();
    for (kept, output) in [("a.wav", "a.wav"), ("b.sigmf-meta", "b.sigmf-data")] {
        let path = folder.path().join(kept);
        fs::write(&path, "mine").unwrap();
        let command = format!("generate msf --duration 0.1 -o {output}");
        refuse(longwave(&command).current_dir(&folder), &[kept, "--force"]);
        refuse(
            longwave(&format!("{command} --force --rate 8k")).current_dir(&folder),
            &["outside"],
        );
        assert_eq!(fs::read(&path).unwrap(), b"mine");
        succeed(longwave(&command).arg("--force").current_dir(&folder));
        assert_ne!(fs::read(&path).unwrap(), b"mine");
    }
}

#[test]
fn a_bad_request_names_the_way_out_and_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("dcf77 --rate 48k -o a.wav", "--harmonic auto"),
        ("dcf77 --rate 8k --carrier 3.9k --frequency-offset 200 -o a.wav", "outside"),
        ("dcf77 --rate 5 --carrier 1 -o a.wav", "20 S/s"),
        ("dcf77 --carrier -1k -o a.s16", "IQ"),
        ("dcf77 --format cs16 -o a.cf32", "agree"),
        ("dcf77 --start 2025-07-23T13:37:00 -o a.wav", "zone"),
        ("dcf77 --duration 0 -o a.wav", "above zero"),
        ("dcf77 --cn0 nan -o a.wav", "from -60 to 200"),
        ("dcf77 --leap-second 2026-12-30 -o a.wav", "last day"),
        ("dcf77 --leap-list missing -o a.wav", "missing"),
        ("dcf77 -o a.mp3", ".wav"),
        ("dcf77 -o missing/a.wav", "missing/a.wav"),
        ("msf --dut1 0.9 -o a.wav", "--dut1 0.8"),
        ("rbu -o a.wav", "dcf77"),
    ];
    for (flags, words) in cases {
        refuse(longwave(&format!("generate {flags}")).current_dir(&folder), &[words]);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_full_disk_is_an_error() {
    refuse(&mut longwave("generate msf --duration 100d -o /dev/full"), &["/dev/full", "space"]);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut command = longwave("generate msf --duration 100d -o -");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn other_peoples_futuresdr_settings_and_a_bad_temporary_folder_do_no_harm() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("futuresdr")).unwrap();
    for name in ["config.toml", "futuresdr/config.toml"] {
        fs::write(folder.path().join(name), "log_level = \"verbose\"").unwrap();
    }
    let run = |arguments: &str| {
        let mut command = longwave(arguments);
        command.current_dir(&folder).env("XDG_CONFIG_HOME", folder.path());
        command.env("TMPDIR", folder.path().join("missing"));
        succeed(command.envs([("FUTURESDR_LOG", "trace"), ("FUTURESDR_QUEUE_SIZE", "many")]))
    };
    assert!(run(&format!("generate msf {START} --carrier 1k -o a.wav")).stdout.is_empty());
    assert!(
        times(&events(&run("decode --json a.wav"), "minute"))
            .contains(&"2025-07-23T13:38:00Z".into())
    );
}

#[test]
fn the_shipped_captures_are_small_and_give_confirmed_minutes() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("captures");
    let sizes =
        fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().metadata().unwrap().len());
    assert!(sizes.sum::<u64>() < 3_000_000);
    for name in ["jjy40", "jjy60", "wwvb", "dcf77", "msf", "bpc", "als162"] {
        let path = folder.join(format!("{name}.sigmf-meta"));
        assert!(fs::read_to_string(&path).unwrap().contains("Synthetic"));
        let found = events(&succeed(longwave("decode --json").arg(path)), "minute");
        assert!(
            found.iter().filter(|minute| minute["basis"] == "confirmed").count() >= 2,
            "{name}"
        );
        assert!(found.iter().all(|minute| name.starts_with(minute["station"].as_str().unwrap())));
    }
}
