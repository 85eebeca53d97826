//! One JSON object for each call of a writer, so that a program in any language can record a run.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::{DeviceRecord, Frame, Scalar, Writer};
use crate::Result;
use crate::bundle::manifest::{Camera, CameraKind};
use crate::bundle::time::NS_PER_SECOND;
use crate::bundle::{DeviceStatus, Event, Field, Level, RunStatus, python_json};
use crate::error::{ensure, error};

const TYPES: &str = "scalar, record, camera, frame, event, status, log, snapshot, flush or outcome";

/// What a line asks of the caller of [`Writer::write_line`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// Nothing.
    Recorded,
    /// Tell the sender that all lines so far are durable.
    Flushed,
    /// When the input ends, [`finish`](Writer::finish) with this status and exit reason.
    Outcome(RunStatus, Option<String>),
}

impl Writer {
    /// Does what one line of the protocol of `labarc bundle record` says.
    ///
    /// A line that gives no time has the time `arrival`, which is best taken from
    /// [`now`](Self::now) as the line comes in. A line that is refused records nothing.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the line is not a JSON object of the protocol, and otherwise as for the method
    /// that it calls.
    pub fn write_line(&self, line: &str, arrival: i64) -> Result<Reply> {
        let mut keys = Keys::parse(line)?;
        let kind = keys.optional::<String>("type")?;
        // Each arm takes all of its keys, and refuses any that are left, before it writes.
        match kind.as_deref().unwrap_or("scalar") {
            "scalar" => self.scalar(keys.finish(|keys| scalar(keys, arrival))?)?,
            "record" => {
                self.record(keys.finish(|keys| record(keys, arrival))?)?;
            }
            "camera" => self.add_camera(keys.finish(camera)?)?,
            "frame" => self.frame(keys.finish(|keys| frame(keys, arrival))?)?,
            "event" => self.event(keys.finish(|keys| event(keys, arrival))?)?,
            "status" => self.status(keys.finish(|keys| status(keys, arrival))?)?,
            "log" => {
                let level = keys.or_default("level")?;
                let event = keys.text("event")?;
                let fields = keys.or_default("fields")?;
                keys.refuse_rest()?;
                self.log(level, &event, fields)?;
            }
            "snapshot" => {
                let path = keys.text("path")?;
                let text = keys.text("text")?;
                keys.refuse_rest()?;
                self.snapshot(&path, &text)?;
            }
            "flush" => {
                keys.refuse_rest()?;
                self.flush()?;
                return Ok(Reply::Flushed);
            }
            "outcome" => {
                let status: RunStatus = keys.required("run_status")?;
                let reason: Option<String> = keys.optional("exit_reason")?;
                keys.refuse_rest()?;
                ensure!(status != RunStatus::Running, InvalidInput, "a run cannot end as {status}");
                // If the writer is killed first, the run counts as crashed, but this is not lost.
                self.edit_manifest(|manifest| manifest.exit_reason.clone_from(&reason))?;
                self.log(
                    Level::Info,
                    "record.outcome",
                    Map::from_iter([("run_status".into(), status.code().into())]),
                )?;
                return Ok(Reply::Outcome(status, reason));
            }
            other => return Err(error!(InvalidInput, "there is no type {other:?}; use {TYPES}")),
        }
        Ok(Reply::Recorded)
    }
}

fn scalar(keys: &mut Keys, arrival: i64) -> Result<Scalar> {
    let channel = keys.text("channel")?;
    ensure!(keys.members.contains_key("value"), InvalidInput, "the key value is missing");
    // JavaScript and others write NaN as null.
    let value = keys.optional("value")?.map_or(Ok(f64::NAN.into()), field)?;
    let mut scalar = Scalar::new(keys.time(arrival)?, &channel, value, &keys.or_default::<String>("unit")?);
    scalar.raw = field(keys.or_default("raw")?)?;
    scalar.uncertainty = keys.float("uncertainty")?;
    scalar.status = keys.optional("status")?.unwrap_or(scalar.status);
    scalar.source_record_id = keys.optional("source_record_id")?;
    scalar.source_field = keys.optional("source_field")?;
    Ok(scalar)
}

fn record(keys: &mut Keys, arrival: i64) -> Result<DeviceRecord> {
    let mut record = DeviceRecord::new(keys.time(arrival)?, &keys.text("adapter")?, &keys.text("device")?);
    for (name, value) in keys.required::<Members<Value>>("fields")?.0 {
        record.fields.push((name, field(value)?));
    }
    Ok(record)
}

fn camera(keys: &mut Keys) -> Result<Camera> {
    let name = keys.text("name")?;
    let kind = keys.optional("kind")?.unwrap_or(CameraKind::Visible);
    let mut camera = Camera::new(&name, &keys.or_default::<String>("adapter")?, kind);
    camera.model = keys.optional("model")?;
    camera.serial = keys.optional("serial")?;
    camera.output_path_external = keys.optional("output_path_external")?;
    camera.started_mono_ns_offset = keys.or_default("started_mono_ns_offset")?;
    Ok(camera)
}

fn frame(keys: &mut Keys, arrival: i64) -> Result<Frame> {
    let mut frame = Frame::new(keys.time(arrival)?, &keys.text("camera")?);
    frame.frame_idx = keys.optional("frame_idx")?;
    frame.capture_latency_s = keys.float("capture_latency_s")?.unwrap_or_default();
    Ok(frame)
}

fn event(keys: &mut Keys, arrival: i64) -> Result<Event> {
    Ok(Event {
        t_mono_ns: keys.time(arrival)?,
        kind: keys.text("kind")?,
        severity: keys.or_default("severity")?,
        source: keys.optional("source")?.unwrap_or_else(|| "engine".into()),
        message: keys.or_default("message")?,
        metadata: keys.or_default::<Map<_, _>>("metadata")?,
    })
}

fn status(keys: &mut Keys, arrival: i64) -> Result<DeviceStatus> {
    Ok(DeviceStatus {
        t_mono_ns: keys.time(arrival)?,
        adapter: keys.text("adapter")?,
        device: keys.text("device")?,
        health: keys.required("health")?,
        fields: keys.or_default("fields")?,
    })
}

/// A list or an object is kept as its JSON text.
fn field(value: Value) -> Result<Field> {
    let too_large = |number: &dyn fmt::Display| error!(InvalidInput, "{number} is beyond a 64-bit integer");
    Ok(match value {
        Value::Null => Field::Null,
        Value::Bool(value) => value.into(),
        Value::Number(number) if number.is_f64() => number.as_f64().into(),
        Value::Number(number) => number.as_i64().ok_or_else(|| too_large(&number))?.into(),
        Value::String(text) => match python_json::special(&text) {
            Some(word) if word.ends_with(|c: char| c.is_ascii_digit()) => return Err(too_large(&word)),
            Some(word) => word.parse::<f64>().ok().into(),
            None => text.into(),
        },
        nested => python_json::compact(&nested).into(),
    })
}

/// The keys of a line that have not been taken yet.
struct Keys {
    members: BTreeMap<String, Box<RawValue>>,
    asked: Vec<&'static str>,
}

impl Keys {
    fn parse(line: &str) -> Result<Self> {
        let all: Members<Box<RawValue>> = python_json::parse(line).map_err(|fault| {
            error!(InvalidInput, "not a JSON object: {} at column {}", reason(&fault), fault.column())
        })?;
        let mut members = BTreeMap::new();
        for (key, value) in all.0 {
            ensure!(!members.contains_key(&key), InvalidInput, "the key {key} is given twice");
            members.insert(key, value);
        }
        Ok(Self { members, asked: Vec::new() })
    }

    fn finish<T>(mut self, take: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let taken = take(&mut self)?;
        self.refuse_rest()?;
        Ok(taken)
    }

    /// Fails if the line has a key that nothing has taken.
    fn refuse_rest(self) -> Result<()> {
        match self.members.keys().next() {
            Some(key) => {
                Err(error!(InvalidInput, "there is no key {key:?} here, only {}", self.asked.join(", ")))
            }
            None => Ok(()),
        }
    }

    fn optional<T: DeserializeOwned>(&mut self, key: &'static str) -> Result<Option<T>> {
        self.asked.push(key);
        let Some(value) = self.members.remove(key) else { return Ok(None) };
        // NaN is carried as a string, which must not pass where a number would not.
        let text = value.get();
        let is_misplaced =
            python_json::special(text.trim_matches('"')).is_some() && serde_json::from_str::<T>("0").is_err();
        ensure!(!is_misplaced, InvalidInput, "{key} cannot be a number");
        serde_json::from_str(text).map_err(|fault| error!(InvalidInput, "{key}: {}", reason(&fault)))
    }

    fn required<T: DeserializeOwned>(&mut self, key: &'static str) -> Result<T> {
        self.optional(key)?.ok_or_else(|| error!(InvalidInput, "the key {key} is missing"))
    }

    fn or_default<T: DeserializeOwned + Default>(&mut self, key: &'static str) -> Result<T> {
        Ok(self.optional(key)?.unwrap_or_default())
    }

    fn text(&mut self, key: &'static str) -> Result<String> {
        self.required(key)
    }

    fn float(&mut self, key: &'static str) -> Result<Option<f64>> {
        let float = |value| {
            python_json::to_float(&value).ok_or_else(|| error!(InvalidInput, "{key} is not a number"))
        };
        self.optional::<Value>(key)?.map(float).transpose()
    }

    fn time(&mut self, arrival: i64) -> Result<i64> {
        /// Ten years. A clock that counts from 1970 is far beyond it.
        const LONGEST_RUN: i64 = 10 * 365 * 86_400 * 1_000_000_000;
        let time = match (self.optional::<i64>("t_mono_ns")?, self.float("t_mono_s")?) {
            (Some(time), None) => time,
            (None, Some(seconds)) if seconds.is_nan() => return Err(error!(InvalidInput, "t_mono_s is NaN")),
            (None, Some(seconds)) => (seconds * NS_PER_SECOND).round() as i64,
            (None, None) => arrival,
            (Some(_), Some(_)) => return Err(error!(InvalidInput, "give t_mono_ns or t_mono_s, not both")),
        };
        let is_plausible = (-LONGEST_RUN..LONGEST_RUN).contains(&time);
        ensure!(is_plausible, InvalidInput, "the time is over ten years; count it from the start of the run");
        Ok(time)
    }
}

/// The parser's message without its place, because it sees one line at a time and would always say line 1.
fn reason(fault: &serde_json::Error) -> String {
    let message = fault.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(reason, _)| reason).into()
}

/// An object's members in the order given, with any that repeat.
struct Members<T>(Vec<(String, T)>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Members<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(Self(Vec::new()))
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Members<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<Self, A::Error> {
        while let Some(member) = members.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
