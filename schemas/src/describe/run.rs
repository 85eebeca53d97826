//! A run bundle in words.

use chrono::{DateTime, Utc};
use serde_json::Value;

use super::Facts;
use super::text::{bytes, shorten};
use crate::bundle::manifest::{Camera, CameraKind};
use crate::bundle::{Bundle, Manifest, State, Video};

/// Who ran what, and how it ended. Only on a disk can its `state` be told.
pub fn facts(bundle: &Bundle, state: Option<State>) -> Facts {
    let manifest = bundle.manifest();
    let Manifest { sample, operator, procedure, run_status, bundle_status, .. } = manifest;
    let with = |main: &str, more: &Option<String>| {
        more.as_ref().map_or(main.into(), |more| format!("{main} ({more})"))
    };
    let all = manifest.to_json();
    let details = sample.details.keys().map(|key| (key, &all["sample"][key]));
    let details =
        details.filter(|(_, value)| !value.is_null()).map(|(key, value)| format!("{key}: {}", bare(value)));
    let mut facts = Facts::default();
    facts.add("run", &manifest.run_id);
    facts.add_lines("sample", [sample.id.clone()].into_iter().chain(details.map(|it| shorten(it, 100))));
    facts.add("operator", with(&operator.id, &operator.display_name));
    facts.add("procedure", with(&procedure.id, &procedure.version));
    facts.add_lines("profile", manifest.domain_profile.iter().map(|profile| profile.id.clone()));
    let tags = manifest.tags.join(", ");
    if !tags.is_empty() {
        facts.add("tags", tags);
    }
    facts.add("started", time(manifest.started_utc));
    match manifest.ended_utc {
        Some(end) if manifest.is_end_inferred() => facts.add("recovered", time(end)),
        Some(end) => {
            facts.add("ended", format!("{}, after {}", time(end), duration(end - manifest.started_utc)))
        }
        None => {}
    }
    facts.add("outcome", with(run_status.code(), &manifest.exit_reason));
    facts.add(
        "bundle",
        match state {
            Some(State::Live) => format!("{bundle_status}, and being written"),
            Some(State::NeedsRecovery) => format!("{bundle_status}, and needs recovery"),
            _ => bundle_status.to_string(),
        },
    );
    let dropped = manifest.dropped_samples.iter().filter(|(_, count)| **count > 0);
    facts.add_lines("dropped", dropped.map(|(source, count)| format!("{count} samples of {source}")));
    let warnings = manifest.custom.get("finalize_warnings").and_then(Value::as_array).into_iter().flatten();
    facts.add_lines("lost", warnings.map(|it| format!("{}: {}", bare(&it["path"]), bare(&it["reason"]))));
    let kept = bundle.files().filter(|(path, _)| path.starts_with("damaged/") && !path.ends_with(".json"));
    facts.add_lines("kept unread", kept.map(|(path, _)| path.to_owned()));
    facts
}

/// Its name, kind, model, video and failure.
pub fn camera(bundle: &Bundle, camera: &Camera) -> [String; 5] {
    let video = match bundle.video(camera) {
        Video::Inside(path) => {
            let size = bundle.files().find(|(file, _)| *file == path).map_or(0, |(_, size)| size);
            format!("{path}, {}", bytes(size))
        }
        Video::External(path) => format!("outside the bundle, at {path}"),
        _ if camera.recorded => "no video".into(),
        _ => "not recorded".into(),
    };
    let kind = if camera.kind == CameraKind::Infrared { "infrared" } else { camera.kind.code() };
    let failure = camera.error.as_deref().or((!camera.healthy).then_some("failed"));
    let model = camera.model.as_deref().unwrap_or_default();
    [&camera.name, kind, model, &video, failure.unwrap_or_default()].map(String::from)
}

/// JSON, but a string without its quotes.
fn bare(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

pub fn time(time: DateTime<Utc>) -> String {
    time.format("%Y-%m-%d %H:%M:%S UTC").to_string()
}

pub fn duration(span: chrono::TimeDelta) -> String {
    let sign = if span.num_seconds() < 0 { "-" } else { "" };
    let seconds = span.num_seconds().abs();
    format!("{sign}{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
