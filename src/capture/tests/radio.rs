//! Radio and audio files give the samples that were put in.

use std::io::{Seek, Write};

use super::build::*;
use super::signals::*;
use super::*;
use crate::capture::name;
use crate::dsp::SampleFormat;

const STEP_16: f32 = 1.0 / 32_768.0;

fn step(kind: &str) -> f32 {
    if kind.ends_with('8') { 1.0 / 100.0 } else { STEP_16 }
}

/// Reads a WAV as a file and through a pipe, which must agree.
#[track_caller]
fn assert_wav(bytes: &[u8], written: &[f32], tolerance: f32, what: &str) -> Contents {
    assert_close(
        &read_piped(bytes, Overrides::default()).unwrap().numbers,
        written,
        tolerance,
        what,
    );
    let contents = read("ü ラジオ.WAV", bytes).unwrap();
    assert_close(&contents.numbers, written, tolerance, what);
    contents
}

fn start_of(contents: &Contents) -> String {
    contents.start.unwrap().clock.to_string()
}

#[test]
fn wav_of_every_width_plain_and_extensible() {
    for kind in ["u8", "i16", "i24", "i32", "f32", "f64"] {
        for (channels, numbers) in [(1, tone(70_001)), (2, iq_tone(70_001))] {
            for extensible in [false, true] {
                let chunks =
                    [fmt(kind, channels, 8000, extensible), chunk("data", &pack(&numbers, kind))];
                let contents = assert_wav(&riff(&chunks), &numbers, step(kind), kind);
                assert_eq!(contents.info.format.is_complex(), channels == 2);
                assert_eq!((contents.info.rate_hz, contents.notes.len()), (8000.0, 0));
            }
        }
    }
}

#[test]
fn plain_files_are_not_converted() {
    let format =
        |name, bytes: &[u8]| read_files(&[(name, bytes)], at_rate(8e3)).unwrap().info.format;
    assert_eq!(format("a.wav", &wav(&tone(999), "i16", 1, 8000)), SampleFormat::S16);
    assert_eq!(format("a.wav", &wav(&iq_tone(999), "i16", 2, 8000)), SampleFormat::Cs16);
    assert_eq!(format("a.cu8", &pack(&iq_tone(999), "u8")), SampleFormat::Cu8);
}

#[test]
fn wav_with_other_chunks_anywhere() {
    let numbers = tone(1001);
    let (format, data) = (fmt("u8", 1, 8000, false), chunk("data", &pack(&numbers, "u8")));
    for extra in [
        chunk("JUNK", &[0; 28]),
        chunk("LIST", b"INFOodd"),
        claiming("note", 3, b"odd"),
        chunk("bext", &[7; 200_001]),
    ] {
        for place in 0..3 {
            let mut chunks = vec![format.clone(), data.clone()];
            chunks.insert(place, extra.clone());
            assert_wav(&riff(&chunks), &numbers, step("u8"), &format!("chunk {place}"));
        }
    }
    assert_close(
        &read("a.wav", &riff(&[data, format])).unwrap().numbers,
        &numbers,
        0.01,
        "fmt last",
    );
}

#[test]
fn wav_whose_size_is_wrong() {
    let numbers = tone(5000);
    let data = pack(&numbers, "i24");
    for size in [0, 1, 1000, 0x7FFF_F000, 0x8000_0000, u32::MAX] {
        let chunks = [fmt("i24", 1, 8000, false), claiming("data", size, &data)];
        let file = claiming("RIFF", size, &[b"WAVE".to_vec(), chunks.concat()].concat());
        assert_wav(&file, &numbers, STEP_16, &format!("size {size}"));
    }
    let long = rf64(&data, fmt("i24", 1, 8000, false), chunk("LIST", b"INFO"));
    assert_wav(&long, &numbers, STEP_16, "RF64");
}

#[test]
fn wav_whose_size_wrapped_at_4_gib() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&riff(&[fmt("i16", 1, 8000, false), claiming("data", 1000, &[])])).unwrap();
    file.seek(std::io::SeekFrom::Current((1 << 32) + 1000)).unwrap();
    file.write_all(&binary_auxi()).unwrap();
    // Only a reader that knows the true size finds the chunk after the samples.
    assert!(open(file.path(), &Overrides::default()).unwrap().start.is_some());
}

#[test]
fn wav_cut_off_in_mid_sample() {
    let numbers = iq_tone(5000);
    let whole = wav(&numbers, "i16", 2, 8000);
    let contents = assert_wav(&whole[..44 + 4003], &numbers[..2000], STEP_16, "cut");
    assert!(contents.notes[0].contains("cut short"));
}

#[test]
fn auxi_in_every_form_before_or_after_the_samples() {
    let xml = [utf16(AUXI_XML, u16::to_le_bytes), AUXI_XML.into()].map(|text| chunk("auxi", &text));
    for auxi in xml.into_iter().chain([binary_auxi()]) {
        for place in [1, 2] {
            let mut chunks =
                vec![fmt("i16", 2, 8000, false), chunk("data", &pack(&iq_tone(999), "i16"))];
            chunks.insert(place, auxi.clone());
            let contents = read("HDSDR_20200101_000000Z_77kHz_RF.wav", &riff(&chunks)).unwrap();
            assert_eq!(contents.info.center_hz, Some(77_500.0));
            assert_eq!(start_of(&contents), "2024-03-01 12:00:05.250");
        }
    }
}

#[test]
fn kiwi_chunks_stamps_and_dropped_blocks() {
    // 2024-03-01 was a Friday, and GPS runs 18 s ahead.
    let stamp_s = |block: usize| 5.5 * 86_400.0 + 18.25 + block as f64 * 512.0 / 12_000.1;
    let numbers = iq_tone(512 * 40);
    let whole = kiwi(&numbers, |n| if n < 2 { 0.0 } else { stamp_s(n) });
    assert!(assert_wav(&whole, &numbers, STEP_16, "kiwi").gaps.is_empty());
    let named = read("20240301T120000Z_77500_iq.wav", &whole).unwrap();
    assert!(start_of(&named).starts_with("2024-03-01 12:00:00.2499"), "{}", start_of(&named));
    let dropped = kiwi(&numbers, |n| stamp_s(if n < 30 { n } else { n + 1 }));
    assert_eq!(read("a.wav", &dropped).unwrap().gaps, [30 * 1024]);
    assert!(read("a.wav", &kiwi(&numbers, |n| n as f64)).unwrap().gaps.is_empty());
}

fn read_sigmf(meta: &str, data: &[u8]) -> Result<Contents> {
    read_files(&[("a.sigmf-data", data), ("a.sigmf-meta", meta.as_bytes())], Overrides::default())
}

#[test]
fn sigmf_of_every_data_type() {
    let numbers = iq_tone(3000);
    for kind in ["f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"] {
        let width = pack(&[0.0], kind).len();
        for order in if width == 1 { &[""][..] } else { &["_le", "_be"] } {
            let mut data = pack(&numbers, kind);
            data.chunks_mut(width).filter(|_| *order == "_be").for_each(<[u8]>::reverse);
            for domain in ["c", "r"] {
                let datatype = format!("{domain}{kind}{order}");
                let contents = read_sigmf(&sigmf_meta(&datatype, "", ""), &data).unwrap();
                assert_close(&contents.numbers, &numbers, step(kind), &datatype);
                assert_eq!(contents.info.format.is_complex(), domain == "c");
            }
        }
    }
}

#[test]
fn sigmf_segments_break_only_where_time_index_or_tuning_does() {
    let first = r#"{"core:sample_start": 0, "core:frequency": 60000, "core:datetime": "2024-03-01T12:00:00Z"}"#;
    for (second, breaks) in [
        (r#""core:datetime": "2024-03-01T12:00:01.002Z""#, false),
        (r#""core:global_index": 1000, "core:frequency": 6e4"#, false),
        (r#""core:datetime": "2024-03-01T12:01:01Z""#, true),
        (r#""core:global_index": 1001"#, true),
        (r#""core:frequency": 77500"#, true),
    ] {
        let captures = format!(r#"{first}, {{"core:sample_start": 1000, {second}}}"#);
        let contents =
            read_sigmf(&sigmf_meta("ci16_le", "", &captures), &pack(&iq_tone(3000), "i16"))
                .unwrap();
        assert_eq!(contents.gaps, if breaks { vec![2000] } else { vec![] }, "{second}");
        assert_eq!((contents.numbers.len(), contents.info.center_hz), (6000, Some(60e3)));
        assert_eq!(start_of(&contents), "2024-03-01 12:00:00");
    }
}

#[test]
fn sigmf_with_foreign_headers_in_its_data() {
    let numbers = tone(200);
    let more = r#""core:dataset": "b.dat", "core:trailing_bytes": 5.0, "core:offset": 50,"#;
    let captures = r#"{"core:sample_start": 50, "core:header_bytes": 3}, {"core:sample_start": 150, "core:header_bytes": 7}"#;
    let data = [
        vec![9; 3],
        pack(&numbers[..100], "f32"),
        vec![9; 7],
        pack(&numbers[100..], "f32"),
        vec![9; 5],
    ];
    let meta = sigmf_meta("rf32_le", more, captures);
    let files = [("a.sigmf-meta", meta.as_bytes()), ("b.dat", &data.concat())];
    assert_eq!(read_files(&files, Overrides::default()).unwrap().numbers, numbers);
}

#[test]
fn sigmf_archives_in_either_order_and_with_long_names() {
    let (numbers, meta) = (iq_tone(3000), sigmf_meta("cf32_le", "", ""));
    let data = pack(&numbers, "f32");
    for stem in ["a/a".to_owned(), "long".repeat(40)] {
        let names = ["meta", "data"].map(|end| format!("{stem}.sigmf-{end}"));
        let mut members = [(&*names[0], meta.as_bytes()), (&*names[1], &data)];
        assert_eq!(read("a.sigmf", &tar(&members)).unwrap().numbers, numbers);
        members.reverse();
        assert_eq!(read_piped(&tar(&members), Overrides::default()).unwrap().numbers, numbers);
    }
}

#[test]
fn sdriq_in_both_widths_and_both_kinds_of_stamp() {
    let numbers = iq_tone(3000);
    let narrowed: Vec<f32> = numbers.iter().map(|x| x / 256.0).collect();
    for file in [
        sdriq(&pack(&numbers, "i16"), 16, 1_709_294_400),
        sdriq(&pack(&narrowed, "i32"), 24, 1_709_294_400_000),
    ] {
        let contents = read("a.sdriq", &file).unwrap();
        assert_close(&contents.numbers, &numbers, STEP_16, "sdriq");
        assert_eq!((contents.info.rate_hz, contents.info.center_hz), (1e3, Some(77.5e3)));
        assert_eq!(start_of(&contents), "2024-03-01 12:00:00");
    }
}

#[test]
fn names_that_programs_write() {
    for (file, center_hz, rate_hz, zone_known) in [
        ("gqrx_20240301_120005_77500_192000_fc.raw", 77_500.0, Some(192e3), true),
        ("baseband_77500Hz_12-00-05_01-03-2024.wav", 77_500.0, None, false),
        ("SDRSharp_20240301_120005Z_77500Hz_IQ.wav", 77_500.0, None, true),
        ("HDSDR_20240301_120005Z_77kHz_RF.WAV", 77_000.0, None, true),
        ("SDRuno_20240301_120005Z_60kHz.wav", 60_000.0, None, true),
        ("SDRUno_20240301_120005_60000Hz.wav", 60_000.0, None, false),
        ("SDRconnect_IQ_20240301_120005_77500HZ.wav", 77_500.0, None, false),
        ("01-Mar-2024 120005.000 0.0775MHz 000.wav", 77_500.0, None, false),
        ("20240301T120005Z_77500_東京_iq.wav", 77_500.0, None, true),
        ("rx_2024-03-01T12_00_05Z_77500_iq.wav", 77_500.0, None, true),
        ("kiwi.example.org_2024-03-01T12_00_05Z_77.50_iq.wav", 77_500.0, None, true),
        ("10.0.0.7_2024-03-01T12_00_05Z_60.000_iq (1).wav", 60_000.0, None, true),
        ("SND.kiwi1.local_2024-03-01T12_00_05Z_77.50_iq.wav", 77_500.0, None, true),
    ] {
        let named = name::metadata(Path::new(file));
        let start = named.start.expect(file);
        assert_eq!(start.clock.to_string(), "2024-03-01 12:00:05", "{file}");
        assert_eq!(
            (named.center_hz, named.rate_hz, start.zone_known),
            (Some(center_hz), rate_hz, zone_known),
            "{file}"
        );
    }
    assert_eq!(name::metadata(Path::new("g001_0.06M_250k.cu8")).rate_hz, Some(250e3));
    assert_eq!(name::metadata(Path::new("garden-192kHz.wav")).center_hz, None);
    assert_eq!(name::metadata(Path::new("HDSDR_20240301_120005Z_77kHz_AF.wav")).center_hz, None);
}

#[test]
fn raw_files_take_their_name_and_flags_come_first() {
    let (numbers, name) = (iq_tone(999), "GQRX_20240301_120005_77500_192000_FC.RAW");
    let data = pack(&numbers, "f32");
    let named = read(name, &data).unwrap();
    assert_eq!(
        (named.info.rate_hz, named.info.center_hz, &named.numbers),
        (192e3, Some(77.5e3), &numbers)
    );
    let flags = Overrides { center_hz: Some(60e3), format: "cs16".parse().ok(), ..at_rate(48e3) };
    let told = StreamInfo { rate_hz: 48e3, format: SampleFormat::Cs16, center_hz: Some(60e3) };
    assert_eq!(read_files(&[(name, &data)], flags).unwrap().info, told);
    assert_eq!(read_piped(&data[..1001], flags).unwrap().numbers.len(), 500);
    assert_refused(read("night.cu8", &data), "--rate");
    assert_refused(read_files(&[("night.raw", &data)], at_rate(8e3)), "--format");
}

#[test]
fn lying_headers_are_refused_with_their_cause() {
    let data = || chunk("data", &[0; 64]);
    for (file, cause) in [
        (vec![], "empty"),
        (b"RIFF".to_vec(), "cut short"),
        (wav(&[], "i16", 1, 8000)[..30].to_vec(), "cut short"),
        (vec![0xAB; 999], "does not begin as a WAV"),
        (riff(&[data()]), "no fmt chunk"),
        (riff(&[fmt("i16", 0, 8000, false), data()]), "0 channels"),
        (riff(&[fmt("i16", 65_535, 8000, false), data()]), "65535 channels"),
        (riff(&[fmt("i16", 1, 0, false), data()]), "sample rate of 0"),
        (riff(&[fmt("i16", 1, u32::MAX, false), data()]), "sample rate of 4294967295"),
        (riff(&[fmt("f16", 1, 8000, false), data()]), "16 bits"),
        (riff(&[claiming("fmt ", u32::MAX, &[0; 16]), data()]), "limit"),
        (riff(&[claiming("LIST", 1 << 30, &[]), data()]), "more than the file has"),
        (riff(&vec![chunk("JUNK", &[]); 100_001]), "100000 chunks"),
    ] {
        assert_refused(read("a.wav", &file), cause);
    }
    for (meta, cause) in [
        ("[".repeat(100_000), "not valid"),
        (" ".repeat(17 << 20), "limit"),
        (sigmf_meta("cf16_le", "", ""), "core:datatype"),
        (sigmf_meta("cu8", r#""core:num_channels": 4000000000,"#, ""), "channels"),
        (sigmf_meta("cu8", r#""core:dataset": "../b","#, ""), "only a file's name"),
        (sigmf_meta("cu8", r#""core:dataset": "b","#, ""), "no such file"),
    ] {
        assert_refused(read_sigmf(&meta, &[0; 64]), cause);
    }
    assert_refused(read("a.sigmf", &tar(&[("a.txt", b"notes")])), "no .sigmf-meta");
    assert_refused(read("a.sdriq", &[1; 64]), "checksum");
    assert_refused(read("a.flac", b"fLaC\0\0\0\x22"), "cut short");
}
