//! Every form of a radio or audio file gives the same minutes as the clean one.

use std::process::Command;

use super::build::*;
use super::{Folder, START, assert_minutes, clean_audio, clean_iq, signal, summary};
use crate::support::{
    assert_says, events, generate, longwave, number, pipe_into, refuse, succeed, text,
};

const TOLERANCE_S: f64 = 0.003;

/// Decodes bytes as a file of this name and from standard input.
#[track_caller]
fn assert_form(name: &str, bytes: &[u8]) {
    let folder = Folder::new();
    folder.write(name, bytes);
    assert_minutes(&folder.decode(name, ""), 0.0, TOLERANCE_S, name);
    assert_minutes(&pipe_into(&mut longwave("decode --json -"), bytes), 0.0, TOLERANCE_S, name);
}

#[test]
fn wav_of_every_width() {
    let audio = clean_audio();
    for (n, kind) in ["u8", "i16", "i24", "i32", "f32", "f64"].into_iter().enumerate() {
        let chunks = [fmt(kind, 1, 2000, n % 2 == 0), chunk("data", &pack(&audio, kind))];
        assert_form(&format!("{kind} ラジオ ü.WAV"), &riff(&chunks));
    }
}

#[test]
fn wav_as_recorders_leave_it() {
    let (format, data) = (fmt("i16", 2, 1000, false), pack(&clean_iq(), "i16"));
    let samples = chunk("data", &data);
    let (odd, junk) = (chunk("LIST", b"INFOodd"), chunk("JUNK", &[0; 28]));
    let xml = chunk("auxi", &utf16(AUXI_XML, u16::to_le_bytes));
    let whole = riff(&[format.clone(), samples.clone()]);
    assert_form("cut.wav", &whole[..whole.len() - 1003]);
    assert_form("rf64.wav", &rf64(&data, format.clone(), odd.clone()));
    assert_form("chunks.wav", &riff(&[junk, format.clone(), odd.clone(), samples.clone(), odd]));
    assert_form("auxi.wav", &riff(&[format.clone(), binary_auxi(), samples.clone()]));
    assert_form("xml.wav", &riff(&[format.clone(), samples, xml]));
    for size in [0, 1000, u32::MAX] {
        let file = riff(&[format.clone(), claiming("data", size, &data)]);
        assert_form(&format!("size-{size}.wav"), &file);
    }
    let wide = signal("dcf77", "--format cf32 --rate 12k --carrier 200");
    assert_form("kiwi.wav", &kiwi(&wide, |block| block as f64 * 512.0 / 12_000.0));
}

#[test]
fn every_use_of_two_channels() {
    type Frame = fn(&[f32]) -> [f32; 2];
    let uses: [(&str, Frame); 6] = [
        ("iq.wav", |iq| [iq[0], iq[1]]),
        ("swapped.wav", |iq| [iq[1], iq[0]]),
        ("twice.wav", |iq| [iq[0], iq[0]]),
        ("antiphase.wav", |iq| [iq[0], -iq[0]]),
        ("left.wav", |iq| [iq[0], 0.0]),
        ("right.wav", |iq| [0.0, iq[0]]),
    ];
    let iq = clean_iq();
    for (name, frame) in uses {
        let frames: Vec<f32> = iq.chunks(2).flat_map(frame).collect();
        assert_form(name, &wav(&frames, "i16", 2, 1000));
    }
}

#[test]
fn flac_mp3_and_ogg_from_sox() {
    let folder = Folder::new();
    folder.write("a.wav", wav(&clean_audio(), "i16", 1, 2000));
    // An MP3 opens with its encoder's delay, of about 1,105 samples.
    for (name, lead_s) in [("a.flac", 0.0), ("a.ogg", 0.0), ("a.mp3", 1105.0 / 8000.0)] {
        succeed(Command::new("sox").args(["a.wav", "-r", "8000", name]).current_dir(folder.path()));
        assert_minutes(&folder.decode(name, ""), lead_s, 0.01, name);
        let piped = pipe_into(&mut longwave("decode --json -"), &folder.read(name));
        assert_minutes(&piped, lead_s, 0.01, name);
    }
}

#[test]
fn what_ffmpeg_gzip_and_zstd_write() {
    let folder = Folder::new();
    folder.write("a.wav", wav(&clean_audio(), "i16", 1, 2000));
    let run =
        |line: &str| succeed(Command::new("sh").args(["-c", line]).current_dir(folder.path()));
    run("gzip -k a.wav && zstd -q a.wav && ffmpeg -v error -i a.wav a.aiff a.au a.caf a.w64 \
         -c:a pcm_mulaw mu.wav -c:a pcm_alaw al.wav -ar 8000 -aac_coder fast a.m4a \
         -ar 8000 -compression_level 0 a.opus && ffmpeg -v error -i a.opus -c copy a.webm");
    let names = "a.wav.gz a.wav.zst a.aiff a.au a.caf a.w64 mu.wav al.wav a.m4a a.opus a.webm";
    // The AAC encoder's delay, which the edit list takes out, is 128 ms.
    names.split(' ').for_each(|name| assert_minutes(&folder.decode(name, ""), 0.0, 0.01, name));
    let piped = pipe_into(&mut longwave("decode --json -"), &folder.read("a.m4a"));
    assert_minutes(&piped, 0.0, 0.01, "m4a");
    refuse(folder.longwave("decode a.opus").env("PATH", ""), &["Opus", "install ffmpeg"]);
}

#[test]
fn sigmf_and_sdriq() {
    let (folder, iq) = (Folder::new(), clean_iq());
    let segments = format!(
        r#"{{"core:sample_start": 0, "core:datetime": "{START}"}},
           {{"core:sample_start": 90000, "core:datetime": "2024-03-01T12:01:35Z"}}"#
    );
    for kind in ["f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"] {
        let mut data = pack(&iq, kind);
        let width = data.len() / iq.len();
        data.chunks_mut(width).for_each(<[u8]>::reverse);
        let datatype = format!("c{kind}{}", if width > 1 { "_be" } else { "" });
        folder.write("a.sigmf-meta", sigmf_meta(&datatype, "", &segments));
        folder.write("a.sigmf-data", data);
        assert_minutes(&folder.decode("a.sigmf-meta", ""), 0.0, TOLERANCE_S, kind);
    }
    let (meta, data) = (sigmf_meta("ci16_le", "", &segments), pack(&iq, "i16"));
    assert_form("a.sigmf", &tar(&[("a/a.sigmf-meta", meta.as_bytes()), ("a/a.sigmf-data", &data)]));
    assert_form("a.sdriq", &sdriq(&data, 16, 1_709_294_405));
}

#[test]
fn raw_samples_by_extension_by_name_and_by_flags() {
    let folder = Folder::new();
    for format in ["cu8", "cs8", "cs16", "cf32", "u8", "s16", "f32"] {
        let flags = format!("--rate 2k --format {format}");
        let bytes = generate(&format!("dcf77 --start {START} {flags} --carrier 600 --cn0 45"));
        let name = format!("a.{}", format.to_uppercase());
        folder.write(&name, &bytes);
        assert_minutes(&folder.decode(&name, "--rate 2k"), 0.0, TOLERANCE_S, format);
        let piped = pipe_into(&mut longwave(&format!("decode --json - {flags}")), &bytes);
        assert_minutes(&piped, 0.0, TOLERANCE_S, format);
    }
    let name = "gqrx_20240301_120005_77300_1000_fc.raw";
    folder.write(name, pack(&clean_iq(), "f32"));
    assert_minutes(&folder.decode(name, ""), 0.0, TOLERANCE_S, name);
}

#[test]
fn nan_offset_clipping_and_leading_silence_do_no_harm() {
    let audio = clean_audio();
    let changed = |change: fn(usize, f32) -> f32| {
        let numbers: Vec<f32> = audio.iter().enumerate().map(|(n, &x)| change(n, x)).collect();
        wav(&numbers, "f32", 1, 2000)
    };
    let specials = |n: usize, x| match n % 4001 {
        0 => f32::NAN,
        1500 => f32::INFINITY,
        3000 => f32::NEG_INFINITY,
        _ => x,
    };
    assert_form("nan.wav", &changed(specials));
    assert_form("offset.wav", &changed(|_, x| 0.8 + x / 100.0));
    assert_form("clipped.wav", &changed(|_, x| (6.0 * x).clamp(-1.0, 1.0)));

    let folder = Folder::new();
    folder.write("late.wav", wav(&[vec![0.0; 100 * 2000], audio].concat(), "i16", 1, 2000));
    assert_minutes(&folder.decode("late.wav", ""), 100.0, TOLERANCE_S, "late");
}

#[test]
fn the_recorders_clock_is_judged_and_never_believed() {
    let (folder, iq) = (Folder::new(), clean_iq());
    let plain = wav(&iq, "i16", 2, 1000);
    let auxi = riff(&[fmt("i16", 2, 1000, false), binary_auxi(), chunk("data", &pack(&iq, "i16"))]);
    for (name, bytes, ahead_s, zone_minutes) in [
        ("auxi.wav", &auxi, 0.25, Some(0)),
        ("SDRSharp_20240301_120002Z_77300Hz_IQ.wav", &plain, -3.0, None),
        ("HDSDR_20240302_120005Z_77kHz_RF.wav", &plain, 86_400.0, None),
        ("baseband_77300Hz_21-00-07_01-03-2024.wav", &plain, 2.0, Some(540)),
        ("baseband_77300Hz_11-50-05_01-03-2024.wav", &plain, -600.0, Some(0)),
        ("websdr_recording_2024-03-01T12_03_05Z_77.3kHz.wav", &plain, 0.0, None),
    ] {
        folder.write(name, bytes);
        let output = folder.decode(name, "");
        assert_minutes(&output, 0.0, TOLERANCE_S, name);
        let summary = summary(&output);
        assert!((number(&summary, "start_error_s") - ahead_s).abs() < TOLERANCE_S, "{summary}");
        assert_eq!(summary["start_zone_minutes"].as_i64(), zone_minutes);
    }
    let printed = text(&succeed(&mut folder.longwave("decode auxi.wav")).stdout);
    assert_says(&printed, &["the recorder's clock", "0.2", "s ahead of the broadcast"]);
    assert!(!printed.contains("whole"), "{printed}");
    let mut command = folder.longwave("decode SDRSharp_20240301_120002Z_77300Hz_IQ.wav");
    assert_says(&text(&succeed(&mut command).stdout), &["name, in whole seconds"]);
}

#[test]
fn a_stamp_at_the_end_allows_for_the_sample_clock_and_needs_the_whole_file() {
    let (folder, name) = (Folder::new(), "websdr_recording_2024-03-01T12_03_05Z_77.3kHz.wav");
    // The samples are taken 200 ppm faster than the header says, which adds 36 ms to the length.
    let audio = signal("dcf77", "--format f32 --rate 5001 --carrier 600 --level 0.5 --cn0 45");
    let file = wav(&audio, "i16", 1, 5000);
    folder.write(name, &file);
    let whole = summary(&folder.decode(name, ""));
    assert!(number(&whole, "start_error_s").abs() < TOLERANCE_S, "{whole}");
    folder.write(name, &file[..file.len() - 20_000]);
    assert!(summary(&folder.decode(name, ""))["start_error_s"].is_null());
}

#[test]
fn the_recorders_clock_is_judged_only_where_the_encoders_delay_is_stated() {
    let folder = Folder::new();
    folder.write("a.wav", wav(&clean_audio(), "i16", 1, 2000));
    for (extension, flags, is_stated) in [
        ("xing.mp3", "-compression_level 9", true),
        ("bare.mp3", "-compression_level 9 -write_xing 0", false),
        ("mp3.wav", "-compression_level 9 -c:a libmp3lame", false),
        ("m4a", "-aac_coder fast", true),
        ("aac", "-aac_coder fast", false),
    ] {
        let name = format!("20240301T120005Z.{extension}");
        let words = format!("-v error -i a.wav -ar 8000 {flags} {name}");
        succeed(Command::new("ffmpeg").args(words.split(' ')).current_dir(folder.path()));
        let summary = summary(&folder.decode(&name, ""));
        if is_stated {
            assert!(number(&summary, "start_error_s").abs() < TOLERANCE_S, "{summary}");
        } else {
            assert!(summary["start_error_s"].is_null(), "{summary}");
            assert_says(&summary["notes"].to_string(), &["encoder's delay"]);
        }
    }
}

#[test]
fn a_wideband_capture_reports_each_of_its_stations() {
    let stations = ["msf", "bpc", "dcf77"];
    let each = stations
        .map(|name| signal(name, "--format cf32 --rate 24k --center 69k --level 0.3 --cn0 45"));
    let sum: Vec<f32> = (0..each[0].len()).map(|n| each.iter().map(|one| one[n]).sum()).collect();
    let folder = Folder::new();
    folder.write("wide.wav", wav(&sum, "i16", 2, 24_000));
    for flags in ["", "--center 69k"] {
        let output = folder.decode("wide.wav", flags);
        let (minutes, summaries) = (events(&output, "minute"), events(&output, "summary"));
        assert_eq!(summaries.len(), stations.len(), "{summaries:?}");
        for station in stations {
            let mut own = minutes.iter().filter(|minute| minute["station"] == station);
            let minute = own.find(|minute| minute["utc"] == "2024-03-01T12:02:00Z").expect(station);
            assert!((number(minute, "offset_s") - 115.0).abs() < TOLERANCE_S, "{minute}");
        }
    }
}
