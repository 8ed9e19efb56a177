//! The classic chain, its taps, and several of them on one source.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::{graph, run};
use crate::common::shared;
use crate::support::{
    START, assert_says, events, exits, generate, longwave, number, refuse, succeed, unix_s,
};

/// The blocks from `air` to the codec `name`.
fn chain(name: &str, station: &str, carrier_hz: f64, rate_hz: f64) -> String {
    format!(
        "{name}-mix = {{ type = 'mixer', from = 'air', carrier = {carrier_hz} }}
        {name}-low = {{ type = 'decimator', from = '{name}-mix', rate = {rate_hz} }}
        {name}-envelope = {{ type = 'envelope', from = '{name}-low' }}
        {name}-level = {{ type = 'threshold', from = '{name}-envelope' }}
        {name}-pulses = {{ type = 'slicer', from = '{name}-level', station = '{station}' }}
        {name} = {{ type = 'codec', from = '{name}-pulses' }}\n"
    )
}

fn words(bytes: &[u8]) -> impl Iterator<Item = i16> {
    bytes.as_chunks().0.iter().copied().map(i16::from_le_bytes)
}

/// The rate and the samples of a WAV file with one channel, of 16 bits or floats. Full scale is 1.
fn wav(path: &Path) -> (u32, Vec<f32>) {
    let bytes = fs::read(path).unwrap();
    let after = |id: &[u8]| &bytes[bytes.windows(4).position(|it| it == id).unwrap() + 4..];
    let (format, (length, data)) = (after(b"fmt "), after(b"data").split_at(4));
    assert_eq!(length, (data.len() as u32).to_le_bytes());
    let samples = match format[4..8] {
        [1, 0, 1, 0] => words(data).map(|word| f32::from(word) / 32_768.0).collect(),
        [3, 0, 1, 0] => bytemuck::pod_collect_to_vec(data),
        _ => panic!("{path:?} has another format"),
    };
    (u32::from_le_bytes(format[8..12].try_into().unwrap()), samples)
}

#[test]
fn a_tap_keeps_a_signal_far_below_or_above_the_range_of_16_bits() {
    let flags = "--duration 12 --rate 4k --carrier 1k --format f32 --level 1";
    let unit: Vec<f32> =
        bytemuck::pod_collect_to_vec(&generate(&format!("dcf77 --start {START} {flags}")));
    for amplitude in [1e-6_f32, 1e3] {
        let folder = tempfile::tempdir().unwrap();
        let samples: Vec<f32> = unit.iter().map(|sample| sample * amplitude).collect();
        fs::write(folder.path().join("air.f32"), bytemuck::cast_slice(&samples)).unwrap();
        let blocks = "air = { type = 'files', paths = ['air.f32'], rate = '4k' }
            copy = { type = 'file', from = 'air', path = 'copy.sigmf-data' }
            mix = { type = 'mixer', from = 'air', carrier = '1k' }
            low = { type = 'decimator', from = 'mix', rate = '1k' }
            envelope = { type = 'envelope', from = 'low' }
            tap = { type = 'file', from = 'envelope', path = 'envelope.wav' }";
        succeed(&mut graph(&folder, blocks));
        let read = |name: &str| fs::read(folder.path().join(name)).unwrap();
        assert!(read("copy.sigmf-data") == read("air.f32"), "{amplitude}");
        // Mixing halves a real carrier. At 9.9 s it is at full strength, and at 10.05 s at 15%.
        let (_, envelope) = wav(&folder.path().join("envelope.wav"));
        for (ms, share) in [(9_900, 1.0), (10_050, 0.15)] {
            let found = envelope[ms] / (amplitude / 2.0);
            assert!((found - share).abs() < 0.05, "{amplitude} at {ms} ms: {found}");
        }
    }
}

#[test]
fn two_chains_read_two_stations_from_one_recording_and_taps_follow_the_keying() {
    let folder = tempfile::tempdir().unwrap();
    // JJY's seconds begin 0.3 s after DCF77's, and it is a year behind.
    let starts = [("jjy40", "2024-07-23T01:10:49.7Z"), ("dcf77", START)];
    let [jjy, dcf77] = starts.map(|(station, start)| {
        generate(&format!("{station} --start {start} --duration 135 --rate 192k --level 0.4"))
    });
    let sum = words(&jjy).zip(words(&dcf77)).flat_map(|(a, b)| (a + b).to_le_bytes());
    fs::write(folder.path().join("both.s16"), sum.collect::<Vec<_>>()).unwrap();
    let blocks = chain("east", "jjy", 40e3, 1e3)
        + &chain("west", "dcf77", 77.5e3, 1e3)
        + "air = { type = 'files', paths = ['both.s16'], rate = '192k' }
        tap = { type = 'file', from = 'west-envelope', path = 'envelope.wav' }
        logic = { type = 'file', from = 'west-level', path = 'level.wav' }
        out = { type = 'json', from = ['east', 'west'] }";
    let output = succeed(&mut graph(&folder, &blocks));

    for (name, start) in starts {
        let mut minutes = events(&output, "minute");
        minutes.retain(|minute| name.starts_with(minute["station"].as_str().unwrap()));
        assert!(minutes.len() >= 2, "{name}: {minutes:?}");
        for minute in minutes {
            let due_s = unix_s(&minute["utc"]) - unix_s(&start.into());
            assert!((number(&minute, "offset_s") - due_s).abs() < 0.003, "{minute}");
        }
    }

    // The recording begins at second 50. Second 20 of a frame is always a 1, and second 0 a 0.
    let ((rate, envelope), (_, level)) =
        (wav(&folder.path().join("envelope.wav")), wav(&folder.path().join("level.wav")));
    assert_eq!((rate, envelope.len(), level.len()), (1000, 135_000, 135_000));
    // A real carrier of 0.4 is mixed down to 0.2, and DCF77 reduces it to 15%.
    let expected = [(9_900, 1.0), (10_000, 0.575), (10_050, 0.15), (30_150, 0.15), (30_200, 0.575)];
    for (ms, share) in expected {
        assert!((f64::from(envelope[ms]) / 0.2 - share).abs() < 0.05, "{ms}");
    }
    assert_eq!(
        [29_997, 30_003, 30_197, 30_203].map(|ms| level[ms] * 32_768.0),
        [32_767.0, 0.0, 0.0, 32_767.0]
    );

    refuse(
        &mut graph(&folder, &blocks),
        &["`tap`", "envelope.wav already exists", "`force = true`"],
    );
}

#[test]
#[ignore = "needs ../shared"]
fn the_classic_chain_agrees_with_the_slicer_of_decode_off_the_air() {
    let offair = shared("corpus/offair");
    let folder = tempfile::tempdir().unwrap();
    let mut recordings = 0;
    for path in offair.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let fused = succeed(longwave("decode --json --detector slicer").arg(&path));
        let summary = &events(&fused, "summary")[0];
        let (station, rate_hz) = (summary["station"].as_str().unwrap(), number(summary, "rate_hz"));
        let blocks = chain("time", station, number(summary, "carrier_hz"), rate_hz.min(1e3))
            + &format!("air = {{ type = 'files', paths = [{path:?}] }}\n")
            + "out = { type = 'json', from = 'time' }";
        let (classic, fused) =
            (events(&succeed(&mut graph(&folder, &blocks)), "minute"), events(&fused, "minute"));
        let times = |minutes: &[Value]| Vec::from_iter(minutes.iter().map(|it| it["utc"].clone()));
        assert_eq!(times(&classic), times(&fused), "{path:?}");
        for (classic, fused) in classic.iter().zip(&fused) {
            let apart_s = number(classic, "offset_s") - number(fused, "offset_s");
            // Each is uncertain by 5 ms in the first minutes of a fading signal.
            assert!(apart_s.abs() < 0.015, "{path:?}: {classic} {fused}");
        }
        recordings += 1;
    }
    assert!(recordings > 0);
}

#[test]
fn a_live_chain_gives_the_system_clocks_offset() {
    let folder = tempfile::tempdir().unwrap();
    let blocks = chain("time", "msf", 600.0, 500.0)
        + "air = { type = 'demo', station = 'msf' }
        tap = { type = 'file', from = 'time-envelope', path = 'envelope.wav' }
        keep = { type = 'timing', from = 'time', once = true }
        out = { type = 'json', from = 'keep' }";
    let clock = &events(&succeed(&mut graph(&folder, &blocks)), "clock")[0];
    assert!(number(clock, "system_offset_s").abs() < 0.25, "{clock}");
    assert!(wav(&folder.path().join("envelope.wav")).1.len() > 200 * 500);
}

#[test]
fn what_only_the_recording_shows_is_refused_before_a_file_is_made() {
    let folder = tempfile::tempdir().unwrap();
    run(&folder, "generate msf --rate 8k --carrier 1k --duration 20 -o air.wav");
    let good = chain("time", "msf", 1e3, 1e3)
        + "air = { type = 'files', paths = ['air.wav'] }
        raw = { type = 'file', from = 'air', path = 'copy.wav' }
        tap = { type = 'file', from = 'time-low', path = 'low.wav' }
        out = { type = 'text', from = 'time' }";
    let cases = [
        ("carrier = 1000", "carrier = '60k'", "line 3, block `time-mix`", "-4000 to 4000"),
        ("rate = 1000", "rate = '48k'", "line 4, block `time-low`", "20 to 8000"),
        ("'low.wav'", "'low.f32'", "block `tap`", "complex samples cannot be written as"),
        ("'low.wav'", "'air.wav', force = true", "block `tap`", "the recording that is read"),
        ("['air.wav']", "['air.wav', 'air.wav']", "block `raw`", "cannot hold 2 recordings"),
        ("'envelope', from = 'time-low'", "'envelope', from = 'air'", "`time-envelope`", "a mixer"),
    ];
    for (right, wrong, block, cause) in cases {
        refuse(&mut graph(&folder, &good.replace(right, wrong)), &[block, cause]);
        assert_eq!(folder.path().read_dir().unwrap().count(), 2, "{wrong}");
    }

    let said = exits(&mut graph(&folder, &good), 1).stdout;
    assert!(String::from_utf8_lossy(&said).contains("too short"));
    assert!(wav(&folder.path().join("copy.wav")) == wav(&folder.path().join("air.wav")));
    let alone = "air = { type = 'files', paths = ['air.wav'] }
        low = { type = 'decimator', from = 'air', rate = 3000 }
        out = { type = 'file', from = 'low', path = 'slow.wav' }";
    succeed(&mut graph(&folder, alone));
    assert_eq!(wav(&folder.path().join("slow.wav")).1.len(), 60_000);
}

#[test]
fn a_chain_that_gives_no_time_is_named_with_the_keys_to_check_first() {
    let folder = tempfile::tempdir().unwrap();
    let signal = format!("dcf77 --start {START} --duration 135 --rate 4k --carrier 1k --cn0 55");
    run(&folder, &format!("generate {signal} -o air.wav"));
    let blocks = chain("right", "dcf77", 1e3, 1e3)
        + &chain("other", "msf", 1e3, 1e3)
        + &chain("off", "dcf77", 1.5e3, 1e3)
        + "air = { type = 'files', paths = ['air.wav'] }
        out = { type = 'json', from = ['right', 'other', 'off'] }";
    let summaries = events(&succeed(&mut graph(&folder, &blocks)), "summary");
    let reasons: Vec<_> = summaries.iter().filter_map(|it| it["reason"].as_str()).collect();
    assert_eq!(reasons.len(), 2, "{reasons:?}");
    for (name, station) in [("other", "MSF"), ("off", "DCF77")] {
        let reason = reasons.iter().find(|it| it.contains(&format!("`{name}` ({station})")));
        let advice = reason.unwrap().split("; ").nth(1).unwrap();
        assert_says(
            advice,
            &[&format!("check `station` in `{name}-pulses` and `carrier` in `{name}-mix`")],
        );
    }
}
