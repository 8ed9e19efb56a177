//! The list of the stations, and their names.

use std::fmt;
use std::str::FromStr;

use super::calendar::UtcMinute;
use super::description::{Description, Field, Site};
use super::{als162, bpc, dcf77, jjy, msf, wwvb};

static ALL: &[&Description] =
    &[&jjy::JJY, &wwvb::WWVB, &dcf77::DCF77, &msf::MSF, &bpc::BPC, &als162::ALS162];

/// A time station's code. JJY is one station, on either carrier.
///
/// ```
/// let station: longwave_core::Station = "dcf77".parse()?;
/// assert_eq!(station.to_string(), "DCF77");
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Station(usize);

impl Station {
    /// Every station that longwave knows.
    pub fn all() -> impl Iterator<Item = Station> {
        (0..ALL.len()).map(Self)
    }

    /// The lower-case name used in flags and JSON.
    pub fn name(self) -> &'static str {
        self.description().name
    }

    /// The radio frequency of each of its transmitters.
    pub fn carriers_hz(self) -> impl Iterator<Item = f64> {
        self.sites().iter().map(|site| site.carrier_hz)
    }

    /// That frequency, if there is only one.
    pub(crate) fn sole_carrier_hz(self) -> Option<f64> {
        self.carriers_hz().next().filter(|_| self.sites().len() == 1)
    }

    /// The station's place in [`Station::all`].
    #[doc(hidden)]
    pub fn index(self) -> usize {
        self.0
    }

    #[doc(hidden)]
    pub fn description(self) -> &'static Description {
        ALL[self.0]
    }

    #[doc(hidden)]
    pub fn sites(self) -> &'static [Site] {
        self.description().sites
    }

    /// The amplitude of the reduced carrier.
    #[doc(hidden)]
    pub fn low_level(self) -> f64 {
        self.description().low_level
    }

    /// False for a station that keys only its phase.
    #[doc(hidden)]
    pub fn keys_amplitude(self) -> bool {
        self.description().shapes.iter().any(|shape| !shape.low_ms.is_empty())
    }

    /// Minutes by which the station's zone is ahead of UTC.
    #[doc(hidden)]
    pub fn zone_minutes(self, summer_time: bool) -> i64 {
        let zone = &self.description().zone;
        zone.standard_minutes + if summer_time && zone.summer.is_some() { 60 } else { 0 }
    }

    /// Whether the station's rule puts its zone on summer time in this minute.
    #[doc(hidden)]
    pub fn summer_time(self, minute: UtcMinute) -> bool {
        self.description().zone.summer.is_some_and(|rule| rule(minute))
    }

    /// The minute named by the frame that is on air during `on_air`.
    #[doc(hidden)]
    pub fn named(self, on_air: UtcMinute) -> UtcMinute {
        on_air + i64::from(self.description().names_next_minute)
    }

    /// The minute during which the frame that names `named` is on air.
    #[doc(hidden)]
    pub fn on_air(self, named: UtcMinute) -> UtcMinute {
        named + -i64::from(self.description().names_next_minute)
    }

    /// The named fields of an ordinary frame, in order.
    #[doc(hidden)]
    pub fn fields(self) -> &'static [Field] {
        self.description().fields
    }
}

impl fmt::Display for Station {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name().to_uppercase())
    }
}

impl fmt::Debug for Station {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Station {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        name.parse::<Selection>().map(|selection| selection.station)
    }
}

/// A station as a user names it. `site` is `None` only if the name leaves several carriers open.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Selection {
    pub station: Station,
    pub site: Option<&'static Site>,
}

impl Selection {
    fn named() -> impl Iterator<Item = (&'static str, Self)> {
        Station::all().flat_map(|station| {
            let (description, sites) = (station.description(), station.sites());
            let whole = Self { station, site: sites.first().filter(|_| sites.len() == 1) };
            let own = sites.iter().filter(|site| site.name != description.name);
            std::iter::once((description.name, whole))
                .chain(own.map(move |site| (site.name, Self { station, site: Some(site) })))
                .chain(description.aliases.iter().map(move |&alias| (alias, whole)))
        })
    }
}

impl FromStr for Selection {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::named().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
        found.map(|(_, selection)| selection).ok_or_else(|| {
            let names: Vec<_> = Self::named().map(|(name, _)| name).collect();
            format!("the stations are {}", names.join(", "))
        })
    }
}
