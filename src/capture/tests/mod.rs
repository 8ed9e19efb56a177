//! Files are built here byte by byte, from the formats' descriptions and not by our writers.

mod build;
mod containers;
mod logs;
mod mutation;
mod radio;
mod signals;
mod sketches;
mod stamps;
mod stereo;
mod writing;

use std::io::Cursor;
use std::path::Path;

use super::input::Input;
use super::{Capture, Encoding, Overrides, Progress, Start, open, open_input};
use crate::error::Result;
use crate::stream::{Chunk, StreamInfo};

/// All that a recording gave.
#[derive(Debug)]
struct Contents {
    info: StreamInfo,
    description: String,
    start: Option<Start>,
    /// At full scale 1, IQ interleaved.
    numbers: Vec<f32>,
    /// Places in `numbers`.
    gaps: Vec<usize>,
    notes: Vec<String>,
}

/// Reads to the end, or until there are more numbers than any test has.
fn drain(mut capture: Capture) -> Result<Contents> {
    let (mut numbers, mut gaps) = (Vec::new(), Vec::new());
    while numbers.len() < 2_000_000 {
        match capture.source.read()? {
            Chunk::Samples(samples, _) => {
                Encoding::from(samples.format()).convert(samples.bytes(), &mut numbers);
            }
            Chunk::Gap(_) => gaps.push(numbers.len()),
            Chunk::Idle => {}
            Chunk::End => break,
        }
    }
    let Capture { source, description, start, progress, .. } = capture;
    Ok(Contents { info: source.info(), description, start, numbers, gaps, notes: progress.notes() })
}

fn read_path(path: &Path, overrides: Overrides) -> Result<Contents> {
    drain(open(path, &overrides)?)
}

/// Saves files in a folder of their own, and reads the first.
fn read_files(files: &[(&str, &[u8])], overrides: Overrides) -> Result<Contents> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    read_path(&folder.path().join(files[0].0), overrides)
}

fn read(name: &str, bytes: &[u8]) -> Result<Contents> {
    read_files(&[(name, bytes)], Overrides::default())
}

/// Gives its bytes a few at a time, as a pipe may.
struct Trickle(Cursor<Vec<u8>>);

impl std::io::Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        let most = out.len().min(1 + self.0.position() as usize % 1013);
        self.0.read(&mut out[..most])
    }
}

fn read_piped(bytes: &[u8], overrides: Overrides) -> Result<Contents> {
    let input = Input::pipe(Trickle(Cursor::new(bytes.to_vec())), &Progress::default());
    drain(open_input(input, Path::new("-"), &overrides)?)
}

fn at_rate(rate_hz: f64) -> Overrides {
    Overrides { rate_hz: Some(rate_hz), ..Overrides::default() }
}

#[track_caller]
fn assert_close(read: &[f32], written: &[f32], tolerance: f32, what: &str) {
    assert_eq!(read.len(), written.len(), "{what}");
    let worst = read.iter().zip(written).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
    assert!(worst <= tolerance, "{what}: off by {worst}");
}

#[track_caller]
fn assert_refused(result: Result<Contents>, words: &str) {
    let error = result.map(|read| read.description).expect_err(words).to_string();
    assert!(error.contains(words), "{error:?} lacks {words:?}");
}
