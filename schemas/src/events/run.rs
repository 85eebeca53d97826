//! What a NeXus entry tells about its run.

use h5lite::{Dataset, EntryKind, File, Group, Value};
use labarc_tables::conventions::Log;

use super::Exposure;
use super::contract::ENTRY;
use super::read::{has, text};

/// Looking for entries and logs must end soon, however many objects a file has.
const MAX_ENTRIES: usize = 100;
const MAX_OBJECTS: usize = 200_000;

/// The facts of a run, as far as its file tells them. What is empty or cannot be read is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The path of the `NXentry`.
    pub entry: String,
    /// What the run was for.
    pub title: Option<String>,
    /// The name of the instrument.
    pub instrument: Option<String>,
    /// The name of the sample.
    pub sample: Option<String>,
    /// The facility's number for the run.
    pub run_number: Option<String>,
    /// The facility's name for the experiment.
    pub experiment: Option<String>,
    /// In ISO 8601.
    pub start_time: Option<String>,
    /// In ISO 8601.
    pub end_time: Option<String>,
    /// The proton charge and the duration.
    pub exposure: Exposure,
    /// The paths of the groups that log a quantity against time.
    pub logs: Vec<String>,
}

impl Run {
    /// That of `/entry`, or else of the first `NXentry`. `None` if the file has neither.
    ///
    /// # Examples
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/events/rustpix_sns.nxs.h5");
    /// let run = labarc_schemas::events::Run::of(&h5lite::File::open(path)?).expect("it has an entry");
    /// assert_eq!(run.instrument.as_deref(), Some("VENUS"));
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn of(file: &File) -> Option<Self> {
        let is_entry = |group: &Group| text(group, "NX_class").is_some_and(|class| class == "NXentry");
        let entry = file.group(ENTRY).ok().filter(is_entry).or_else(|| {
            let links = file.links().ok()?;
            let groups =
                links.iter().take(MAX_ENTRIES).filter_map(|link| file.follow(link).ok()?.into_group().ok());
            groups.into_iter().find(is_entry)
        })?;
        let word = |paths: &[&str]| paths.iter().find_map(|path| word_in(&entry.dataset(path).ok()?));
        Some(Self {
            entry: entry.path().to_owned(),
            title: word(&["title"]),
            instrument: word(&["instrument/name", "beamline", "name"]),
            sample: word(&["sample/name"]),
            // rustpix writes 0 where there is no number.
            run_number: word(&["run_number", "entry_identifier"]).filter(|number| number != "0"),
            experiment: word(&["experiment_identifier"]),
            start_time: word(&["start_time"]),
            end_time: word(&["end_time"]),
            exposure: Exposure::of_entry(&entry),
            logs: logs_below(&entry),
        })
    }
}

fn word_in(dataset: &Dataset) -> Option<String> {
    let word = match dataset.read_scalar().ok()? {
        Value::String(text) => text,
        Value::Bytes(bytes) => bytes.into_iter().map(char::from).collect(),
        number => number.to_string(),
    };
    Some(word.trim().to_owned()).filter(|word| !word.is_empty())
}

fn logs_below(entry: &Group) -> Vec<String> {
    let mut logs = Vec::new();
    for found in entry.walk().take(MAX_OBJECTS).flatten() {
        if let EntryKind::Object(object) = found.kind()
            && let Ok(group) = object.clone().into_group()
            && has(&group, "time")
            && Log::of(&group).is_some()
        {
            logs.push(found.path().to_owned());
        }
    }
    logs
}
