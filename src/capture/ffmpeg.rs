//! Audio for which Rust has no well-kept decoder, such as Opus, through the program `ffmpeg`.

use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread::JoinHandle;

use super::input::{Input, io_error};
use super::pcm::Container;
use super::{Metadata, Progress, wav};
use crate::error::{Error, Result};

/// A format that is left to ffmpeg.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Foreign {
    pub name: &'static str,
    /// ffmpeg is told the format, so that it never takes a file for a list of others to open.
    pub demuxer: &'static str,
}

impl Foreign {
    pub const MP4: Self = Self { name: "MP4", demuxer: "mov" };
    const MP3_IN_WAV: Self = Self { name: "MP3 in WAV", demuxer: "wav" };

    pub fn of(opening: &[u8]) -> Option<Self> {
        let is_at =
            |at: usize, mark: &[u8]| opening.get(at..).is_some_and(|it| it.starts_with(mark));
        let (name, demuxer) = match () {
            () if is_at(0, b"OggS\0") && is_at(28, b"OpusHead") => ("Opus", "ogg"),
            () if is_at(0, b"\x1a\x45\xdf\xa3") => ("WebM", "matroska"),
            () if is_at(0, b"#!AMR") => ("AMR", "amr"),
            () if is_at(0, b"\x30\x26\xb2\x75\x8e\x66") => ("WMA", "asf"),
            () if is_at(0, b"RIFX") && is_at(8, b"WAVE") => ("big-endian WAV", "wav"),
            () if wav::is_wav(opening) && is_at(12, b"fmt ") && is_at(20, b"\x55\0") => {
                return Some(Self::MP3_IN_WAV);
            }
            // The two kinds of ADPCM, and GSM.
            () if wav::is_wav(opening) && is_at(12, b"fmt ") => {
                let mut tags = [b"\x02\0", b"\x11\0", b"\x31\0"].into_iter();
                tags.any(|tag| is_at(20, tag)).then_some(("compressed WAV", "wav"))?
            }
            () => return None,
        };
        Some(Self { name, demuxer })
    }

    pub fn open(self, mut input: Input) -> Result<Container> {
        let (progress, is_live) = (input.progress.clone(), input.is_live());
        let mut child = self.start("pipe:0".into(), Stdio::piped())?;
        let mut stdin = child.stdin.take().expect("it is piped");
        let feeder = progress.clone();
        // It ends when ffmpeg does, which closes the pipe.
        let feed = move || match io::copy(&mut input, &mut stdin) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                feeder.note(format!("the rest of the file cannot be read: {}", io_error(error)));
            }
            _ => {}
        };
        let output = Output::of(child, self, &progress)?;
        std::thread::Builder::new().spawn(feed).map_err(io_error)?;
        self.container(Input::derived(output, &progress, is_live))
    }

    /// For formats in which ffmpeg must seek.
    pub fn open_path(self, path: &Path, progress: &Progress) -> Result<Container> {
        let mut address = std::ffi::OsString::from("file:");
        address.push(path);
        let output = Output::of(self.start(address, Stdio::null())?, self, progress)?;
        self.container(Input::derived(output, progress, false))
    }

    fn start(self, address: std::ffi::OsString, stdin: Stdio) -> Result<Child> {
        let mut command = Command::new("ffmpeg");
        command.args(["-nostdin", "-v", "error", "-protocol_whitelist", "file,pipe"]);
        command.args(["-f", self.demuxer, "-i"]).arg(address);
        command.args([
            "-map",
            "0:a:0",
            "-map_metadata",
            "-1",
            "-c:a",
            "pcm_f32le",
            "-f",
            "wav",
            "-",
        ]);
        command.stdin(stdin).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.spawn().map_err(|error| {
            let cause = match error.kind() {
                io::ErrorKind::NotFound => "is not installed".to_owned(),
                _ => format!("does not start: {}", io_error(error)),
            };
            Error::new(format!(
                "it is {}, which is read through ffmpeg, and ffmpeg {cause}",
                self.name
            ))
            .try_this("install ffmpeg, or save the recording as WAV or FLAC")
        })
    }

    fn container(self, mut input: Input) -> Result<Container> {
        input.peek(12)?;
        let mut container = wav::open(input, &Metadata::default())?;
        // These codecs delay the audio, and their files do not say by how much.
        container.metadata.has_unknown_delay =
            self == Self::MP3_IN_WAV || matches!(self.demuxer, "amr" | "asf");
        Ok(Container { kind: self.name, ..container })
    }
}

/// What a running ffmpeg writes.
struct Output {
    child: Child,
    stdout: ChildStdout,
    /// Gives its first complaint, once it has ended.
    complaint: Option<JoinHandle<Option<String>>>,
    has_written: bool,
    name: &'static str,
    progress: Progress,
}

impl Output {
    fn of(mut child: Child, foreign: Foreign, progress: &Progress) -> Result<Self> {
        let (stdout, stderr) =
            child.stdout.take().zip(child.stderr.take()).expect("they are piped");
        let listen = move || {
            let (mut stderr, mut first) = (BufReader::new(stderr), Vec::new());
            let _ = stderr.by_ref().take(200).read_until(b'\n', &mut first);
            let _ = io::copy(&mut stderr, &mut io::sink());
            let line = String::from_utf8_lossy(&first);
            // The line opens with an address in ffmpeg's memory.
            let words = line.rsplit("] ").next().unwrap_or_default().trim();
            (!words.is_empty()).then(|| words.to_owned())
        };
        let (name, progress) = (foreign.name, progress.clone());
        let mut output =
            Self { child, stdout, complaint: None, has_written: false, name, progress };
        output.complaint = Some(std::thread::Builder::new().spawn(listen).map_err(io_error)?);
        Ok(output)
    }
}

impl Read for Output {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.stdout.read(out)?;
        self.has_written |= count > 0;
        let Some(listener) = self.complaint.take_if(|_| count == 0) else { return Ok(count) };
        match (listener.join().ok().flatten(), self.has_written) {
            (None, true) => {}
            (Some(complaint), true) => {
                self.progress.note(format!("ffmpeg found damage: {complaint}"))
            }
            (complaint, false) => {
                let cause = complaint.unwrap_or("it holds no audio".into());
                return Err(io::Error::other(format!(
                    "ffmpeg cannot read it as {}: {cause}",
                    self.name
                )));
            }
        }
        Ok(0)
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
