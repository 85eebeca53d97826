//! Wall times as the format spells them: microseconds, left out when they are zero.

use chrono::{DateTime, SecondsFormat, SubsecRound, Timelike, Utc};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

pub(super) type Time = DateTime<Utc>;

pub(super) fn now() -> Time {
    Utc::now().trunc_subsecs(6)
}

/// The manifest ends a time in `Z`, and the databases end it in `+00:00`.
pub(super) fn format(time: &Time, ends_in_z: bool) -> String {
    let digits = if time.nanosecond() < 1000 { SecondsFormat::Secs } else { SecondsFormat::Micros };
    time.to_rfc3339_opts(digits, ends_in_z)
}

struct Text(Time);

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&format(&self.0, true))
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
