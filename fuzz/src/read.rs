//! Opens, walks and reads a whole file in every way.

use h5lite::{Dataset, EntryKind, File, Index, Object, Reference, Severity, Tolerance, Value, View};

use crate::named::AmongFixtures;

/// More elements than this take time, and reach no more code.
const MAX_ELEMENTS: u64 = 2000;

pub(crate) fn file(input: &[u8]) {
    if let Ok(file) = crate::options().open_storage(AmongFixtures::new(crate::checksums::mended(input))) {
        everything(&file);
        // A changed copy, so that differences are found too.
        let mut other = input.to_vec();
        for byte in other.iter_mut().skip(input.len() / 2).step_by(97) {
            *byte ^= 1;
        }
        let tolerance = input.len().is_multiple_of(16).then(|| Tolerance::new(0.5, 0.1));
        if let Ok(other) = crate::options().open_bytes(other) {
            file.diff(&other, tolerance).for_each(drop);
        }
    }
}

pub(crate) fn is_sound(file: &File) -> bool {
    file.verify().iter().all(|finding| finding.severity != Severity::Error)
}

pub(crate) fn objects(file: &File) -> impl Iterator<Item = Object> {
    file.walk().flatten().filter_map(|entry| match entry.kind() {
        EntryKind::Object(object) => Some(object.clone()),
        _ => None,
    })
}

pub(crate) fn everything(file: &File) {
    let is_sound = is_sound(file);
    file.digest().for_each(drop);
    let _ = file.user_block();
    for object in objects(file).take(40) {
        let _ = (object.comment(), object.to_datatype(), file.object(object.path()));
        for attribute in object.attrs_in_creation_order().into_iter().flatten().take(20) {
            let _ = object.attr(attribute.name_bytes());
            values(file, &attribute);
        }
        if let Ok(dataset) = object.into_dataset() {
            let _ = (dataset.layout(), dataset.storage_size(), dataset.fill_value::<Value>());
            values(file, &dataset);
            compare_slices(&dataset, is_sound);
        }
    }
}

fn values(file: &File, view: &View) {
    let _ = view.datatype().to_string();
    if view.len() > MAX_ELEMENTS || view.len() * view.datatype().size() as u64 > 16 * MAX_ELEMENTS {
        return;
    }
    let _ = (view.read::<f64>(), view.read::<i32>(), view.read::<Vec<u8>>(), view.read_into(&mut [0u64; 3]));
    let _ =
        (view.read_strings().map(|all| format!("{all:?}")), view.read::<String>(), view.read::<[bool; 2]>());
    view.iter::<Value>().into_iter().flatten().flatten().for_each(|value| drop(value.to_string()));
    for field in view.datatype().fields().iter().take(3) {
        let _ = view.field(&field.name()).and_then(|field| field.read::<Value>());
    }
    for reference in view.read::<Reference>().unwrap_or_default().iter().take(5) {
        let _ = (file.dereference(reference), file.path_of(reference));
        reference.region(&[9, 9]).into_iter().flatten().take(5).for_each(drop);
    }
}

/// In a file that verifies, some rows must be what they are in the whole.
fn compare_slices(dataset: &Dataset, is_sound: bool) {
    let Some(&rows) = dataset.shape().first() else { return };
    let backwards = dataset.slice(Index::slice(None, None, -3)).and_then(|view| view.read_bytes());
    let _ = dataset.slice("...,-1").and_then(|view| view.read_bytes());
    if let (true, Ok(whole)) = (is_sound && !dataset.is_empty(), dataset.read_bytes()) {
        let expected = whole.chunks(whole.len() / rows as usize).rev().step_by(3);
        assert!(backwards.is_err() || backwards.is_ok_and(|found| found.iter().eq(expected.flatten())));
    }
}
