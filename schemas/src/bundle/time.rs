//! Wall times as the format spells them: microseconds, left out when they are zero.

use chrono::{DateTime, SecondsFormat, SubsecRound, Timelike, Utc};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

pub(super) type Time = DateTime<Utc>;

pub(super) const NS_PER_SECOND: f64 = 1e9;

pub(super) fn now() -> Time {
    Utc::now().trunc_subsecs(6)
}

/// A time that ends in `Z`, as in the manifest and the log.
pub(super) fn format_with_z(time: &Time) -> String {
    time.to_rfc3339_opts(digits(time), true)
}

/// A time that ends in `+00:00`, as in the databases.
pub(super) fn format_with_offset(time: &Time) -> String {
    time.to_rfc3339_opts(digits(time), false)
}

fn digits(time: &Time) -> SecondsFormat {
    if time.nanosecond() < 1000 { SecondsFormat::Secs } else { SecondsFormat::Micros }
}

struct Text(Time);

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&format_with_z(&self.0))
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        let expected = &"a time such as 2026-06-01T09:15:00Z";
        let time = DateTime::parse_from_rfc3339(&text);
        Ok(Self(time.map_err(|_| de::Error::invalid_value(de::Unexpected::Str(&text), expected))?.to_utc()))
    }
}

pub(super) fn serialize<S: Serializer>(time: &Time, out: S) -> Result<S::Ok, S::Error> {
    Text(*time).serialize(out)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Time, D::Error> {
    Ok(Text::deserialize(input)?.0)
}

pub(super) mod optional {
    use super::*;

    pub fn serialize<S: Serializer>(time: &Option<Time>, out: S) -> Result<S::Ok, S::Error> {
        time.map(Text).serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Time>, D::Error> {
        Ok(Option::<Text>::deserialize(input)?.map(|text| text.0))
    }
}
