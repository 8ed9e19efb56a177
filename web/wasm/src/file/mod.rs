//! Decoding a recording, a piece at a time.

mod bytes;
mod layout;
mod name;
mod sigmf;
mod wav;

use longwave_core::receive::channels::{self, Channels, Hints};
use longwave_core::stage::Combiner;
use longwave_core::{Config, Event, Receiver, Samples, Station};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Failure, Result, events};
use bytes::Bytes;
use layout::{Body, Container, Encoding, Piece};

/// One step takes at most this many bytes, and this much of the signal.
const STEP_BYTES: usize = 1 << 19;
const STEP_S: f64 = 20.0;
/// The envelope is kept for this long, so that the page's memory has a bound.
const PICTURE_S: f64 = 4.0 * 3600.0;
/// Compressed audio whose rate is not known is decoded at this one.
const AUDIO_RATE_HZ: f64 = 48e3;
const RAW_EXTENSIONS: [&str; 6] = ["raw", "iq", "bin", "dat", "pcm", "sigmf-data"];

/// A file that the page offers, and what the user says of it.
#[derive(Deserialize)]
pub struct Offer {
    name: String,
    size: u64,
    /// The text of the SigMF metadata that came with it.
    sigmf: Option<String>,
    /// The file is the browser's decoding of compressed audio, as interleaved floats.
    decoded: Option<Decoded>,
    station: Option<String>,
    rate_hz: Option<f64>,
    carrier_hz: Option<f64>,
    format: Option<String>,
    channels: Option<String>,
}

#[derive(Deserialize)]
struct Decoded {
    rate_hz: f64,
    channels: usize,
}

/// Who can read a file.
enum Reader {
    Ours(Container),
    /// The browser may, and should then give samples at this rate.
    Browser(f64),
}

impl Offer {
    /// The channels that the user chose, or else those that the file's opening shows.
    fn channels(
        &self,
        container: &Container,
        bytes: &mut Bytes,
        hints: &Hints,
    ) -> Result<Channels> {
        let Container { channels, encoding, .. } = *container;
        if let Some(chosen) = self.channels.as_ref().and_then(|it| it.parse::<Channels>().ok()) {
            return chosen.check(channels, encoding.complex).map_err(|misfit| {
                needs_layout(&format!("The choice of channels {misfit}."), "Correct it below.")
            });
        }
        if channels == 1 || encoding.complex {
            return Ok(Channels::One(0));
        }
        // A second reader, so that the first stays at the start.
        let opening = match self.reader(bytes)? {
            Reader::Ours(again) => again.opening(bytes, hints.rate_hz)?,
            Reader::Browser(_) => Vec::new(),
        };
        Ok(channels::detect(&opening, channels, hints))
    }

    fn reader(&self, bytes: &mut Bytes) -> Result<Reader> {
        let whole = |kind, encoding| Container::new(kind, encoding, Body::whole(self.size));
        if let Some(Decoded { rate_hz, channels }) = self.decoded {
            let audio = whole("Audio", Encoding::parse("f32")?);
            return Ok(Reader::Ours(Container { rate_hz: Some(rate_hz), channels, ..audio }));
        }
        if self.size == 0 {
            return Err(Failure::new("The file is empty.", "Check the recording."));
        }
        if let Some(text) = &self.sigmf {
            return sigmf::open(text, self.size).map(Reader::Ours);
        }
        let extension = name::extension(&self.name);
        let format = self.format.as_deref().or(name::format(&self.name));
        let command = "The longwave command reads it.";
        match (bytes.at(0, 512)?, format) {
            (opening, _) if wav::is_wav(opening) => wav::open(bytes),
            ([b'f', b'L', b'a', b'C', info @ ..], _) => {
                let rate_hz = u32::from_be_bytes(bytes::field(info, 14)) >> 12;
                Ok(Reader::Browser(rate_hz.into()))
            }
            (_, Some(format)) => Ok(Reader::Ours(whole("Raw", Encoding::parse(format)?))),
            _ if extension == "sigmf-data" => Err(needs_layout(
                "The .sigmf-meta file that describes these samples is missing.",
                "Choose both files together, or give the sample rate and the format below.",
            )),
            _ if RAW_EXTENSIONS.contains(&extension.as_str()) => Err(needs_layout(
                "The file has no header, and its name gives no sample format.",
                "Give the sample rate and the format below.",
            )),
            ([0x1F, 0x8B, ..] | [0x28, 0xB5, 0x2F, 0xFD, ..], _) => {
                Err(Failure::new("The file is packed with gzip or zstd.", "Unpack it first."))
            }
            _ if ["sr", "sigmf", "sdriq"].contains(&extension.as_str()) => {
                Err(Failure::new(format!("This page does not read .{extension} files."), command))
            }
            (opening, _) if opening.iter().all(|b| *b >= b' ' || b.is_ascii_whitespace()) => {
                Err(Failure::new(
                    "The file holds text, not sound or IQ.",
                    "If it is a receiver module's log, the longwave command reads it.",
                ))
            }
            _ => Ok(Reader::Browser(AUDIO_RATE_HZ)),
        }
    }
}

fn needs_layout(message: &str, advice: &str) -> Failure {
    Failure { needs_layout: true, ..Failure::new(message, advice) }
}

pub struct Recording {
    bytes: Bytes,
    container: Container,
    chosen: Channels,
    /// For two antennas.
    combiner: Option<Combiner>,
    step_bytes: usize,
    /// `None` once the end is reached.
    receiver: Option<Receiver>,
    writer: events::Writer,
    numbers: Vec<f32>,
    picked: Vec<f32>,
}

impl Recording {
    /// Gives no recording if the file is one for the browser to decode, and the reply says so.
    pub fn open(offer: &Offer) -> Result<(Option<Self>, Value)> {
        let mut bytes = Bytes::new(offer.size);
        let container = match offer.reader(&mut bytes)? {
            Reader::Ours(container) => container,
            Reader::Browser(rate_hz) => return Ok((None, json!({ "browser_rate_hz": rate_hz }))),
        };
        let rate_hz = offer.rate_hz.or(container.rate_hz).or(name::rate_hz(&offer.name));
        let rate_hz = rate_hz.ok_or_else(|| {
            needs_layout("The file does not state its sample rate.", "Give the sample rate below.")
        })?;
        let hints = Hints {
            rate_hz,
            said_iq: container.said_iq || name::says_iq(&offer.name),
            center_hz: container.center_hz.or(name::center_hz(&offer.name)),
            carrier_hz: offer.carrier_hz,
        };
        let chosen = offer.channels(&container, &mut bytes, &hints)?;
        let complex = container.encoding.complex;

        let mut config = Config::new(rate_hz);
        (config.scope, config.carrier_hz) = (true, offer.carrier_hz);
        config.station = offer.station.as_ref().and_then(|name| name.parse::<Station>().ok());
        // The frequency of an audio file is a dial's, which says little about the tone.
        config.center_hz = hints.center_hz.filter(|_| complex || chosen.is_iq());
        let receiver = Receiver::new(&config).map_err(|cause| {
            needs_layout(&format!("It cannot be read: {cause}."), "Correct it below.")
        })?;
        let combiner = (chosen == Channels::Both).then(|| Combiner::new(rate_hz)).transpose();
        let combiner = combiner.map_err(|cause| {
            needs_layout(&format!("It cannot be read: {cause}."), "Correct it below.")
        })?;

        let reply = json!({
            "kind": container.kind,
            "layout": chosen.describe(container.channels, complex),
            "rate_hz": rate_hz,
            "center_hz": config.center_hz,
        });
        let frame_bytes = container.frame_bytes();
        let step_bytes = (STEP_BYTES / frame_bytes).min((STEP_S * rate_hz) as usize) * frame_bytes;
        let (receiver, numbers, picked) = (Some(receiver), Vec::new(), Vec::new());
        let writer = events::Writer::default();
        Ok((
            Some(Self {
                bytes,
                container,
                chosen,
                combiner,
                step_bytes,
                receiver,
                writer,
                numbers,
                picked,
            }),
            reply,
        ))
    }

    pub fn step(&mut self) -> Result<Value> {
        let mut events = self.decode()?;
        events.retain(|event| match event {
            Event::Scope(scope) => scope.offset_s < PICTURE_S,
            Event::Second(second) => second.offset_s < PICTURE_S,
            _ => true,
        });
        let body = &self.container.body;
        Ok(json!({
            "events": self.writer.json(&events),
            "share": body.at as f64 / self.bytes.size.max(1) as f64,
            "finished": self.receiver.is_none(),
            "cut_short": body.cut_short,
        }))
    }

    fn decode(&mut self) -> Result<Vec<Event>> {
        let Some(receiver) = &mut self.receiver else { return Ok(Vec::new()) };
        let Container { encoding, channels, .. } = self.container;
        let piece = self.container.next(&mut self.bytes, self.step_bytes)?;
        let (mut events, mut combined) = (Vec::new(), Vec::new());
        if let (Some(combiner), Piece::Gap | Piece::End) = (&mut self.combiner, &piece) {
            combiner.finish(&mut combined);
            events = receiver.push(Samples::F32(&combined));
        }
        events.extend(match piece {
            Piece::Frames(frames) => {
                let is_iq = encoding.complex || self.chosen.is_iq();
                encoding.convert(frames, is_iq, &mut self.numbers);
                self.picked.clear();
                self.chosen.pick(&self.numbers, channels, encoding.complex, &mut self.picked);
                receiver.push(match &mut self.combiner {
                    Some(combiner) => {
                        combiner.push(bytemuck::cast_slice(&self.picked), &mut combined);
                        Samples::F32(&combined)
                    }
                    None if is_iq => Samples::Cf32(bytemuck::cast_slice(&self.picked)),
                    None => Samples::F32(&self.picked),
                })
            }
            Piece::Gap => receiver.gap(),
            Piece::End => self.receiver.take().map(Receiver::finish).unwrap_or_default(),
        });
        Ok(events)
    }
}
