//! Containers, built byte by byte. `tests/cli` uses these too.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

/// Numbers as a type such as `i16`, `u8` or `f64`, little-endian.
pub fn pack(numbers: &[f32], kind: &str) -> Vec<u8> {
    let bits: u32 = kind[1..].parse().unwrap();
    let full = 2f64.powi(bits as i32 - 1);
    let one = |&x: &f32| match kind {
        "f32" => x.to_le_bytes().to_vec(),
        "f64" => f64::from(x).to_le_bytes().to_vec(),
        _ => {
            let zero = if kind.starts_with('u') { full } else { 0.0 };
            ((f64::from(x) * full + zero).round() as i64).to_le_bytes()[..bits as usize / 8]
                .to_vec()
        }
    };
    numbers.iter().flat_map(one).collect()
}

/// A chunk that claims `size`, whatever it holds.
pub fn claiming(id: &str, size: u32, contents: &[u8]) -> Vec<u8> {
    [id.as_bytes(), &size.to_le_bytes(), contents].concat()
}

pub fn chunk(id: &str, contents: &[u8]) -> Vec<u8> {
    [claiming(id, contents.len() as u32, contents), vec![0; contents.len() % 2]].concat()
}

pub fn fmt(kind: &str, channels: u16, rate: u32, extensible: bool) -> Vec<u8> {
    let bits: u16 = kind[1..].parse().unwrap();
    let (tag, align) = (if kind.starts_with('f') { 3 } else { 1 }, channels.wrapping_mul(bits / 8));
    let halves = |n: u32| [n as u16, (n >> 16) as u16];
    let mut fields = vec![if extensible { 0xFFFE } else { tag }, channels];
    fields.extend([halves(rate), halves(rate.wrapping_mul(align.into())), [align, bits]].concat());
    if extensible {
        fields.extend([22, bits, 0, 0, tag, 0, 0, 0x10, 0x80, 0xAA00, 0x3800, 0x719B]);
    }
    chunk("fmt ", &fields.iter().flat_map(|n| n.to_le_bytes()).collect::<Vec<u8>>())
}

pub fn riff(chunks: &[Vec<u8>]) -> Vec<u8> {
    chunk("RIFF", &[b"WAVE".to_vec(), chunks.concat()].concat())
}

pub fn wav(numbers: &[f32], kind: &str, channels: u16, rate: u32) -> Vec<u8> {
    riff(&[fmt(kind, channels, rate, false), chunk("data", &pack(numbers, kind))])
}

pub fn rf64(data: &[u8], format: Vec<u8>, after: Vec<u8>) -> Vec<u8> {
    let sizes = [0, data.len() as u64, 0].map(u64::to_le_bytes).concat();
    let chunks = [chunk("ds64", &[sizes, vec![0; 4]].concat()), format];
    let body = [b"WAVE".to_vec(), chunks.concat(), claiming("data", u32::MAX, data), after];
    claiming("RF64", u32::MAX, &body.concat())
}

/// Starts at 2024-03-01 12:00:05.250 on 77.5 kHz.
pub fn binary_auxi() -> Vec<u8> {
    let mut bytes = [2024u16, 3, 5, 1, 12, 0, 5, 250].map(u16::to_le_bytes).concat();
    bytes.resize(32, 0);
    bytes.extend(77_500u32.to_le_bytes());
    bytes.resize(164, 0);
    chunk("auxi", &bytes)
}

pub const AUXI_XML: &str = r#"<?xml version="1.0"?><SDR-XML-Root xml:lang="EN"><Definition
    CurrentTimeUTC="01-01-2020 00:00:00" RadioCenterFreq="77500" UTC="01-03-2024 12:00:05.250"/>"#;

pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// Blocks of 512 samples at 12,000 S/s, each stamped with `stamp_s` of its index.
pub fn kiwi(numbers: &[f32], stamp_s: impl Fn(usize) -> f64) -> Vec<u8> {
    let block = |(n, block): (usize, &[f32])| {
        let stamp = [stamp_s(n) as u32, (stamp_s(n).fract() * 1e9) as u32].map(u32::to_le_bytes);
        [
            chunk("kiwi", &[&[0, 0], stamp.as_flattened()].concat()),
            chunk("data", &pack(block, "i16")),
        ]
    };
    let blocks = numbers.chunks(1024).enumerate().flat_map(block);
    riff(&[fmt("i16", 2, 12_000, false)].into_iter().chain(blocks).collect::<Vec<_>>())
}

pub fn sdriq(data: &[u8], bits: u32, stamp: u64) -> Vec<u8> {
    let header = [
        &1000u32.to_le_bytes()[..],
        &77_500u64.to_le_bytes(),
        &stamp.to_le_bytes(),
        &u64::from(bits).to_le_bytes(),
    ]
    .concat();
    [&header, &crc32fast::hash(&header).to_le_bytes()[..], data].concat()
}

pub fn sigmf_meta(datatype: &str, more: &str, captures: &str) -> String {
    format!(
        r#"{{"global": {{"core:datatype": "{datatype}", "core:version": "1.2.0", {more}
            "core:sample_rate": 1000}}, "captures": [{captures}], "annotations": []}}"#
    )
}

pub fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

pub fn zip(members: &[(&str, &[u8])], method: zip::CompressionMethod) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
