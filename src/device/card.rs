//! Finding sound cards, for both directions.

use cpal::traits::{DeviceTrait, HostTrait};

use crate::error::{Error, Result};

/// Which way the sound goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
}

/// One input or output of a sound card.
pub(crate) struct Card {
    pub device: cpal::Device,
    /// What `--audio` takes.
    pub id: String,
    pub description: String,
    direction: Direction,
}

/// The rates worth naming, of the ranges that cards declare.
const USUAL_RATES_HZ: [u32; 11] =
    [8_000, 16_000, 22_050, 32_000, 44_100, 48_000, 88_200, 96_000, 176_400, 192_000, 384_000];

impl Card {
    fn new(device: cpal::Device, direction: Direction) -> Self {
        let id = device.id().map(|id| id.id().to_owned()).unwrap_or_default();
        let description = device.description().map(|about| about.name().to_owned());
        Self { description: description.unwrap_or_else(|_| id.clone()), id, device, direction }
    }

    /// Every card, the sound server's first.
    pub fn all(direction: Direction) -> impl Iterator<Item = Self> {
        quieten_alsa();
        let hosts = cpal::available_hosts().into_iter();
        let devices = hosts.filter_map(|id| cpal::host_from_id(id).ok()?.devices().ok()).flatten();
        let usable = devices.filter(move |device| match direction {
            Direction::Input => device.supports_input(),
            Direction::Output => device.supports_output(),
        });
        // ALSA always offers `null`, which is silence without a clock.
        usable.map(move |device| Self::new(device, direction)).filter(|card| card.id != "null")
    }

    /// The card with this id, else the first whose id or description holds it; or the default.
    pub fn find(name: Option<&str>, direction: Direction) -> Result<Self> {
        let kind = if direction == Direction::Input { "input" } else { "output" };
        quieten_alsa();
        let way_out = "longwave devices, which lists the names that --audio takes";
        let Some(name) = name.filter(|name| !name.is_empty() && *name != "default") else {
            let host = cpal::default_host();
            let device = match direction {
                Direction::Input => host.default_input_device(),
                Direction::Output => host.default_output_device(),
            };
            let card = device.map(|device| Self::new(device, direction));
            return card.filter(|card| card.default_config().is_some()).ok_or_else(|| {
                Error::new(format!("there is no default sound {kind}")).try_this(way_out)
            });
        };
        let wanted = name.to_lowercase();
        let mut alike = None;
        for card in Self::all(direction) {
            if card.id == name {
                return Ok(card);
            }
            let names = format!("{}\n{}", card.id, card.description).to_lowercase();
            if alike.is_none() && names.contains(&wanted) {
                alike = Some(card);
            }
        }
        alike.ok_or_else(|| {
            Error::new(format!("no sound {kind} is called {name:?}")).try_this(way_out)
        })
    }

    /// What the card runs at unless it is asked for something else.
    pub fn default_config(&self) -> Option<cpal::SupportedStreamConfig> {
        match self.direction {
            Direction::Input => self.device.default_input_config().ok(),
            Direction::Output => self.device.default_output_config().ok(),
        }
    }

    /// The formats, channel counts and rates that the card declares.
    pub fn configs(&self) -> Vec<cpal::SupportedStreamConfigRange> {
        match self.direction {
            Direction::Input => self.device.supported_input_configs().map(Iterator::collect),
            Direction::Output => self.device.supported_output_configs().map(Iterator::collect),
        }
        .unwrap_or_default()
    }

    /// The rate of the hardware behind a sound server, which grants any rate and resamples.
    pub fn server_rate_hz(&self) -> Option<u32> {
        let on_server = self.device.id().is_ok_and(|id| id.host().name() == "PulseAudio");
        self.default_config().filter(|_| on_server).map(|config| config.sample_rate())
    }

    /// The usual rates that the card really runs at, lowest first.
    pub fn rates_hz(&self) -> Vec<u32> {
        if let Some(rate_hz) = self.server_rate_hz() {
            return vec![rate_hz];
        }
        let configs = self.configs();
        let declared = |&hz: &u32| configs.iter().any(|config| config.contains_rate(hz));
        USUAL_RATES_HZ.into_iter().filter(declared).collect()
    }
}

/// ALSA prints lines of its own for every device that it fails to open. Its errors reach us anyway.
fn quieten_alsa() {
    #[cfg(target_os = "linux")]
    {
        unsafe extern "C" {
            fn snd_lib_error_set_handler(handler: extern "C" fn()) -> libc::c_int;
        }
        extern "C" fn ignore() {}
        // SAFETY: cpal links libasound. In C the caller clears the arguments that `ignore` ignores.
        unsafe { snd_lib_error_set_handler(ignore) };
    }
}
