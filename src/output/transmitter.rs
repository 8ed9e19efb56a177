//! Which transmitter an event is from, and its name for people.

use std::fmt;

use crate::receive::{Event, Minute, Second, Status, Summary};
use crate::station::Station;

/// A station, and the nominal frequency on which it is heard if that can be told.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct TransmitterId {
    pub station: Station,
    pub frequency_hz: Option<f64>,
}

impl TransmitterId {
    /// The transmitter that an event names.
    pub fn of_event(event: &Event) -> Option<Self> {
        match event {
            Event::Minute(minute) => Some(minute.into()),
            Event::Second(second) => Some(second.into()),
            Event::Status(status) => Self::of_status(status),
            Event::Summary(summary) => Self::of_summary(summary),
            _ => None,
        }
    }

    pub fn of_status(status: &Status) -> Option<Self> {
        status.station.map(|station| Self { station, frequency_hz: status.frequency_hz })
    }

    pub fn of_summary(summary: &Summary) -> Option<Self> {
        summary.station.map(|station| Self { station, frequency_hz: summary.frequency_hz })
    }

    /// Whether two may be the same transmitter. An unknown frequency matches any.
    pub fn may_be(self, other: impl Into<Self>) -> bool {
        let other = other.into();
        self.station == other.station
            && self.frequency_hz.zip(other.frequency_hz).is_none_or(|(own, its)| own == its)
    }

    /// The frequency, if it is known and the station has several transmitters.
    pub fn distinguishing_hz(self) -> Option<f64> {
        self.frequency_hz.filter(|_| self.station.sites().len() > 1)
    }

    /// The value of `--station` that selects it.
    pub fn flag_value(self) -> &'static str {
        let mut sites = self.station.sites().iter();
        let site = sites.find(|site| Some(site.carrier_hz) == self.distinguishing_hz());
        site.map_or(self.station.name(), |site| site.name)
    }
}

impl From<&Minute> for TransmitterId {
    fn from(minute: &Minute) -> Self {
        Self { station: minute.station, frequency_hz: minute.frequency_hz }
    }
}

impl From<&Second> for TransmitterId {
    fn from(second: &Second) -> Self {
        Self { station: second.station, frequency_hz: second.frequency_hz }
    }
}

/// "DCF77", or "JJY 40 kHz" for one of several transmitters.
impl fmt::Display for TransmitterId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.distinguishing_hz() {
            Some(hz) => f.pad(&format!("{} {} kHz", self.station, hz / 1e3)),
            None => fmt::Display::fmt(&self.station, f),
        }
    }
}
