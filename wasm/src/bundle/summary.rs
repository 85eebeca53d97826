//! A bundle as a whole, its channels and its log.

use h5lite::Result;
use labarc_schemas::bundle::{self, Bundle};
use labarc_schemas::describe::{Facts, run};
use serde::Serialize;
use serde_json::Value;

use super::NS_PER_SECOND;
use crate::reply::Float;
use crate::table::Column;

#[derive(Serialize)]
pub struct Summary {
    facts: Facts,
    /// JSON.
    manifest: String,
    /// The name and the file of each.
    tables: Vec<[String; 2]>,
    cameras: Vec<[String; 5]>,
}

pub fn of(bundle: &Bundle) -> Summary {
    let manifest = bundle.manifest();
    Summary {
        facts: run::facts(bundle, None),
        manifest: manifest.to_json().to_string(),
        tables: bundle.tables().iter().map(|table| [table.to_string(), bundle.path_of(table)]).collect(),
        cameras: manifest.cameras.iter().map(|camera| run::camera(bundle, camera)).collect(),
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Channel {
    name: String,
    units: Vec<String>,
    rows: u64,
    nan_rows: u64,
    flagged_rows: u64,
    range: Option<[Float; 2]>,
    /// The first and the last time, in seconds.
    span: [f64; 2],
}

pub fn channels(channels: Vec<bundle::Channel>) -> Vec<Channel> {
    let convert = |channel: bundle::Channel| Channel {
        name: channel.name,
        units: channel.units,
        rows: channel.rows,
        nan_rows: channel.nan_rows,
        flagged_rows: channel.flagged_rows,
        range: channel.range.map(|(least, greatest)| [Float(least), Float(greatest)]),
        span: [channel.first_t_mono_ns, channel.last_t_mono_ns].map(|time| time as f64 / NS_PER_SECOND),
    };
    channels.into_iter().map(convert).collect()
}

/// The keys that every line of capa's log has, and all others as JSON.
pub fn log(lines: &[Value]) -> Result<Vec<Column>> {
    const KEYS: [&str; 3] = ["timestamp", "level", "event"];
    let rest = |line: &Value| match line {
        Value::Object(members) => {
            let mut rest = members.clone();
            rest.retain(|key, value| !(KEYS.contains(&key.as_str()) && value.is_string()));
            if rest.is_empty() { String::new() } else { Value::Object(rest).to_string() }
        }
        other => other.as_str().map_or_else(|| other.to_string(), Into::into),
    };
    let known = KEYS.into_iter().map(|key| Column::new(key, lines.iter().map(|line| line[key].as_str())));
    known.chain([Column::new("details", lines.iter().map(rest))]).collect()
}
