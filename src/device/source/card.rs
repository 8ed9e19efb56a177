//! A sound card's input, through cpal: one channel, or two antennas combined.

use std::ops::RangeInclusive;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::Duration;

use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, FromSample, SampleFormat as Wire, SizedSample, StreamConfig};

use super::connection::Connection;
use super::news::READ_TIMEOUT;
use super::tuning::CardInput;
use crate::capture::{Antennas, Progress};
use crate::device::card::{Card, Direction};
use crate::device::clock;
use crate::dsp::{SampleFormat, Samples};
use crate::error::{Error, Result};
use crate::stream::{Chunk, Source, StreamInfo};

/// The formats that we take, best first.
const FORMATS: [Wire; 5] = [Wire::F32, Wire::I32, Wire::I24, Wire::I16, Wire::U8];

enum Delivery {
    /// With when they ended, on the steady clock.
    Samples(Vec<f32>, f64),
    Overrun,
    Failed(cpal::Error),
}

pub(super) fn connect(input: &CardInput) -> Result<Connection> {
    let card = Card::find(input.name.as_deref(), Direction::Input)?;
    let rate_hz =
        input.rate_hz.map_or_else(|| choose_rate_hz(&card, input), |hz| hz.round() as u32);
    let (format, channels) = choose_layout(&card, rate_hz, *input.channels.end())?;
    let server_rate_hz = card.server_rate_hz();
    let warning = check_reach(input, rate_hz, server_rate_hz)?;

    let (sender, deliveries) = mpsc::sync_channel(1024);
    let build = |buffer_size| {
        let config = StreamConfig { channels, sample_rate: rate_hz, buffer_size };
        let build = match format {
            Wire::I32 => build::<i32>,
            Wire::I24 => build::<cpal::I24>,
            Wire::I16 => build::<i16>,
            Wire::U8 => build::<u8>,
            _ => build::<f32>,
        };
        build(&card.device, config, input.channels.clone(), sender.clone())
    };
    // A sound server's own choice is two seconds, and it drops whatever overfills a small one.
    let frames = rate_hz / if server_rate_hz.is_some() { 3 } else { 8 };
    let stream = build(BufferSize::Fixed(frames)).or_else(|_| build(BufferSize::Default));
    let stream = stream.and_then(|stream| stream.play().map(|()| stream)).map_err(|cause| {
        Error::new(format!("cannot record from {} at {rate_hz} S/s: {cause}", card.id))
            .try_this("close other programs that use it, or choose another with `longwave devices`")
    })?;

    let is_pair = input.channels.start() != input.channels.end();
    let format = if is_pair { SampleFormat::Cf32 } else { SampleFormat::F32 };
    let info = StreamInfo { rate_hz: rate_hz.into(), format, center_hz: None };
    let source = Recording { _stream: stream, deliveries, info, samples: Vec::new() };
    let description = format!("{} at {rate_hz} S/s", card.id);
    let connection = if is_pair {
        let progress = Progress::default();
        let antennas = Antennas::new(Box::new(source), progress.clone())?;
        Connection { progress, ..Connection::new(antennas, format!("{description}, two antennas")) }
    } else {
        Connection::new(source, format!("{description}, channel {}", input.channels.start() + 1))
    };
    Ok(Connection { warnings: Vec::from_iter(warning), ..connection })
}

/// The card's lowest rate that is enough, or else its highest.
fn choose_rate_hz(card: &Card, input: &CardInput) -> u32 {
    let enough_hz = match input.carrier_hz.map_or(input.wanted_hz[0], f64::abs) {
        ..20e3 => 48_000,
        20e3..90e3 => 192_000,
        _ => 384_000,
    };
    let rates_hz = card.rates_hz();
    let enough = rates_hz.iter().find(|&&hz| hz >= enough_hz);
    enough.or(rates_hz.last()).copied().unwrap_or(enough_hz)
}

/// The format, and the card's own number of channels: asking for fewer would mix them together.
fn choose_layout(card: &Card, rate_hz: u32, channel: usize) -> Result<(Wire, u16)> {
    let own_channels = card.default_config().map_or(2, |config| config.channels());
    let mut configs = card.configs(&FORMATS)?;
    configs.retain(|config| config.contains_rate(rate_hz));
    if configs.is_empty() {
        let rates: Vec<String> = card.rates_hz().iter().map(u32::to_string).collect();
        return Err(Error::new(format!("{} refused a rate of {rate_hz} S/s", card.id))
            .try_this(format!("--rate with one of {}", rates.join(", "))));
    }
    if card.server_rate_hz().is_some() {
        configs.retain(|config| config.channels() == own_channels);
    }
    let most = configs.iter().map(|config| config.channels()).max().unwrap_or(own_channels);
    let usable = configs.iter().filter(|config| usize::from(config.channels()) > channel);
    let best = usable.min_by_key(|config| {
        let rank = FORMATS.iter().position(|&format| format == config.sample_format());
        (config.channels().abs_diff(own_channels), rank)
    });
    best.map(|config| (config.sample_format(), config.channels())).ok_or_else(|| {
        Error::new(format!("{} has no channel {}", card.id, channel + 1))
            .try_this(format!("--channel from 1 to {most}"))
    })
}

/// Refuses a given carrier that the rate cannot hold, and warns of a station that it cannot: that
/// one may still be there as a receiver's audio.
fn check_reach(input: &CardInput, rate_hz: u32, server_hz: Option<u32>) -> Result<Option<String>> {
    let real_hz = server_hz.map_or(rate_hz, |server_hz| server_hz.min(rate_hz));
    let reach_hz = f64::from(real_hz) / 2.0;
    let needed_hz = input.carrier_hz.map_or(input.wanted_hz[0], f64::abs);
    if needed_hz < reach_hz {
        return Ok(None);
    }
    let runner =
        if real_hz < rate_hz { "the sound server runs this input" } else { "the input runs" };
    let cause = format!(
        "{runner} at {real_hz} S/s, which holds nothing above {} kHz, and the carrier at {} kHz \
         is beyond that",
        reach_hz / 1e3,
        needed_hz / 1e3
    );
    let way_out = "a card that runs at 192 kHz, by its hw: name from `longwave devices`";
    if input.carrier_hz.is_some() && needed_hz >= f64::from(rate_hz) / 2.0 {
        return Err(Error::new(cause).try_this(way_out));
    }
    Ok(Some(format!("{cause}. A receiver's audio will do; an antenna needs {way_out}")))
}

fn build<T: SizedSample>(
    device: &cpal::Device,
    config: StreamConfig,
    channels: RangeInclusive<usize>,
    sender: SyncSender<Delivery>,
) -> Result<cpal::Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let errors = sender.clone();
    let mut overrun = false;
    let on_data = move |data: &[T], info: &cpal::InputCallbackInfo| {
        let now_s = clock::steady_s();
        let frames = data.chunks_exact(config.channels.into());
        let length = Duration::from_secs_f64(frames.len() as f64 / f64::from(config.sample_rate));
        // The stamp dates the first frame, and the last cannot be from the future.
        let stamp = info.timestamp();
        let age = stamp.callback.duration_since(stamp.capture).saturating_sub(length);
        let mut samples = Vec::with_capacity(frames.len() * channels.clone().count());
        samples.extend(
            frames.flat_map(|frame| &frame[channels.clone()]).map(|x| x.to_sample::<f32>()),
        );
        let delivery = Delivery::Samples(samples, now_s - age.as_secs_f64());
        overrun = (overrun && sender.try_send(Delivery::Overrun).is_err())
            || sender.try_send(delivery).is_err();
    };
    let on_error = move |error: cpal::Error| {
        // A full queue is an overrun of its own, and a dead stream is noticed as a stall.
        let _ = match error.kind() {
            ErrorKind::RealtimeDenied => Ok(()),
            ErrorKind::Xrun | ErrorKind::DeviceChanged => errors.try_send(Delivery::Overrun),
            _ => errors.try_send(Delivery::Failed(error)),
        };
    };
    device.build_input_stream(config, on_data, on_error, Some(Duration::from_secs(5)))
}

struct Recording {
    _stream: cpal::Stream,
    deliveries: Receiver<Delivery>,
    info: StreamInfo,
    samples: Vec<f32>,
}

impl Source for Recording {
    fn info(&self) -> StreamInfo {
        self.info
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        match self.deliveries.recv_timeout(READ_TIMEOUT) {
            Ok(Delivery::Samples(samples, end_s)) => {
                self.samples = samples;
                let bytes = bytemuck::cast_slice(&self.samples);
                Ok(Chunk::Samples(Samples::from_bytes(self.info.format, bytes), Some(end_s)))
            }
            Ok(Delivery::Overrun) => {
                Ok(Chunk::Gap("overflow: the sound card dropped samples".to_owned()))
            }
            Ok(Delivery::Failed(cause)) => {
                Err(Error::new(format!("the sound card is disconnected: {cause}")))
            }
            Err(mpsc::RecvTimeoutError::Timeout) => Ok(Chunk::Idle),
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                Err(Error::new("the sound card is disconnected"))
            }
        }
    }
}
