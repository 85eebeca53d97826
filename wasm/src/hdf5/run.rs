//! The run of a NeXus file: its facts, its banks of events and its logs.

use h5lite::{File, Group, Result, Value};
use labarc_schemas::describe::conventions::Log;
use labarc_schemas::describe::{Facts, entry, text_attribute};
use labarc_schemas::events::{NeutronFile, Run};
use serde::Serialize;

use super::elements::blocks;
use crate::invalid;
use crate::reply::Array;

#[derive(Serialize)]
pub struct Overview {
    facts: Facts,
    /// The path and the number of events of each.
    banks: Vec<(String, u64)>,
    /// The path, the number of times and the units of each.
    logs: Vec<(String, u64, Option<String>)>,
}

/// `None` if the file has no entry.
pub fn overview(file: &File) -> Option<Overview> {
    let run = Run::of(file)?;
    let all_events = NeutronFile::read(file).map(|file| file.all_events()).unwrap_or_default();
    let banks = all_events.into_iter().flatten().map(|events| (events.path().to_owned(), events.len()));
    let log = |path: &String| {
        let Log { time, value } = Log::of(&file.group(path).ok()?)?;
        Some((path.clone(), time.len(), text_attribute(value.as_object(), "units")))
    };
    Some(Overview {
        facts: entry::facts(&run),
        banks: banks.collect(),
        logs: run.logs.iter().filter_map(log).collect(),
    })
}

/// The absolute times of a log.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Moments {
    origin: String,
    is_utc: bool,
    /// Since the start of 1970, or the least number for a time that is no moment.
    nanoseconds: Array,
}

/// `None` unless the log tells the origin and the units of its times.
pub fn moments(group: &Group) -> Result<Option<Moments>> {
    let log = Log::of(group).ok_or_else(|| invalid("it is not a log").in_object(group.path()))?;
    let Some(clock) = log.clock() else { return Ok(None) };
    let nanoseconds = Array::of::<i64>(log.time.len())?;
    for block in blocks(&log.time, size_of::<Value>())? {
        let moment = |time: &Value| clock.moment(time).map_or(i64::MIN, |moment| moment.nanoseconds);
        nanoseconds.append(&Vec::from_iter(block.read::<Value>()?.iter().map(moment)));
    }
    Ok(Some(Moments { origin: clock.origin.text(), is_utc: clock.origin.is_utc, nanoseconds }))
}
