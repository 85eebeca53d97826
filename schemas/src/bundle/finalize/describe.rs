//! The part of the manifest that follows from the files.

use crate::bundle::directory::Files;
use crate::bundle::manifest::{ChannelSamples, DataShape, DeviceRecords, RecordLayout, SampleLayout};
use crate::bundle::stored::Stored;
use crate::bundle::{Manifest, Table, python_json};
use crate::{ErrorKind, Result};

/// Damage here does not stop the rest from being sealed. The checks that follow report it.
pub(super) fn update(manifest: &mut Manifest, files: &Files) -> Result<()> {
    // What the manifest lists already stays listed, so that the loss of a file is not hidden.
    let shape = &mut manifest.data_shape;
    let found = data_shape(files);
    shape.channel_samples = found.channel_samples.or(shape.channel_samples.take());
    shape.device_records.retain(|listed| !files.has(&listed.path));
    shape.device_records.extend(found.device_records);
    shape.device_records.sort_by(|a, b| a.path.cmp(&b.path));

    for camera in &mut manifest.cameras {
        let frames = Table::Frames(camera.name.clone()).path();
        match Stored::open(files, &frames) {
            Ok(stored) => {
                camera.frame_count = stored.rows() as i64;
                camera.frames_path = Some(frames);
            }
            Err(fault) if fault.kind() == ErrorKind::Io => return Err(fault),
            Err(_) => {}
        }
        if let Some((path, offset)) = sidecar(files, &camera.name) {
            camera.meta_path = Some(path);
            camera.started_mono_ns_offset = offset.unwrap_or(camera.started_mono_ns_offset);
        }
    }
    Ok(())
}

pub(in crate::bundle) fn data_shape(files: &Files) -> DataShape {
    let mut shape = DataShape::default();
    for table in files.paths().filter_map(Table::of_parquet) {
        let path = table.path();
        match table {
            Table::Scalars => {
                shape.channel_samples = Some(ChannelSamples { path, layout: SampleLayout::NormalizedLong });
            }
            Table::Device(adapter) => {
                shape.device_records.push(DeviceRecords {
                    layout: RecordLayout::of(&adapter),
                    adapter,
                    path,
                });
            }
            _ => {}
        }
    }
    shape
}

/// The file that describes a camera's video, with the time that it gives for the start.
pub(in crate::bundle) fn sidecar(files: &Files, camera: &str) -> Option<(String, Option<i64>)> {
    let names = [format!("video/{camera}.csq.meta.json"), format!("video/{camera}.meta.json")];
    let path = names.into_iter().find(|path| files.has(path))?;
    let facts = files.text(&path).ok().and_then(|text| python_json::parse_plain(&text).ok());
    Some((path, facts.and_then(|facts| facts["started_mono_ns_offset"].as_i64())))
}
