//! Edits, repacks and salvages a file. None of that may make anything worse.

use std::io;

use h5lite::{
    Compression, CopyOptions, Dataset, DatasetHandle, File, FileHandle, MemoryFile, Reason, Reference,
    Severity, Storage, StorageMut, WriteOptions, Writer,
};

use crate::named::AmongFixtures;
use crate::read::{is_sound, objects};

/// A disk that is full at 4 MiB, as a header can declare any size.
#[derive(Clone, Default)]
pub(crate) struct SmallDisk(MemoryFile);

impl SmallDisk {
    fn make_room(size: u64) -> io::Result<()> {
        if size <= 4 << 20 { Ok(()) } else { Err(io::ErrorKind::StorageFull.into()) }
    }

    pub(crate) fn edit(bytes: Vec<u8>) -> Option<(Self, Writer)> {
        let disk = Self(bytes.into());
        let writer = WriteOptions::new().reading(crate::options()).open_in(disk.clone()).ok()?;
        Some((disk, writer))
    }

    pub(crate) fn open(&self) -> File {
        crate::options().open_bytes(self.0.to_vec()).expect("what was committed must open")
    }
}

impl Storage for SmallDisk {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_at(offset, buffer)
    }
}

impl StorageMut for SmallDisk {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        Self::make_room(offset.saturating_add(bytes.len() as u64))
            .and_then(|()| self.0.write_at(offset, bytes))
    }

    fn set_size(&self, size: u64) -> io::Result<()> {
        Self::make_room(size).and_then(|()| self.0.set_size(size))
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn held_commits(&self) -> io::Result<Option<Vec<u64>>> {
        Ok(Some(Vec::new()))
    }
}

pub(crate) fn file(input: &[u8]) {
    let bytes = crate::checksums::mended(input);
    let Ok(file) = crate::options().salvage_storage(AmongFixtures::new(bytes.clone())) else { return };
    copy(&file, CopyOptions::new().salvage(true));
    if is_sound(&file) {
        copy(&file, CopyOptions::new().compression(Compression::Lzf).chunks(&[3, 5]));
    }
    let Some((disk, writer)) = SmallDisk::edit(bytes) else { return };
    let edited = FileHandle::from(writer);
    change(&edited, &file);
    if edited.commit().is_err() {
        return;
    }
    // Further commits reuse space, and must leave this reader alone.
    let held = edited.snapshot().expect("what was committed must open");
    for round in 0..3u8 {
        let _ = edited.set_attr_list("fuzz", &[round; 5000]);
        if edited.commit().is_err() {
            return;
        }
    }
    if edited.close().is_ok() && is_sound(&file) {
        assert_undamaged(&held);
        assert_undamaged(&disk.open());
    }
}

/// Returns the copy, if nothing is lost or changed in it.
pub(crate) fn copy(file: &File, options: CopyOptions) -> Option<File> {
    let disk = SmallDisk::default();
    let mut writer = WriteOptions::new().reading(crate::options()).create_in(disk.clone()).ok()?;
    let findings = writer.copy(file, "/", &options).ok()?;
    writer.close().ok()?;
    Some(disk.open()).inspect(assert_undamaged).filter(|_| findings.is_empty())
}

fn assert_undamaged(file: &File) {
    let is_damage = |code| matches!(code, "corrupt" | "truncated" | "checksum");
    for finding in file.verify().iter().filter(|it| it.severity == Severity::Error && is_damage(it.code)) {
        let reason = finding.cause().and_then(h5lite::Error::reason);
        // Mappings are copied whether or not they fit.
        let is_virtual = |dataset: Dataset| matches!(dataset.layout(), h5lite::Layout::Virtual(_));
        assert!(
            reason == Some(Reason::UnreadableSource) || file.dataset(&finding.object).is_ok_and(is_virtual),
            "{finding}"
        );
    }
}

/// Any of these may be refused.
fn change(edited: &FileHandle, file: &File) {
    for (number, object) in objects(file).take(24).enumerate() {
        let path = object.path().to_owned();
        let Ok(handle) = edited.object(&path) else { continue };
        if handle.set_attr("fuzz", "text").is_ok() {
            assert_eq!(
                handle.attr("fuzz").and_then(|it| it.read_scalar::<String>()).ok().as_deref(),
                Some("text")
            );
        }
        let _ = match number % 6 {
            0 => handle.edit(|writer| writer.create_dataset_from("fuzz", &[Reference::to(&path)])),
            1 => edited.hard_link(&handle, format!("linked/{number}")),
            2 => {
                handle.attrs().iter().flatten().take(1).try_for_each(|it| handle.remove_attr(it.name_bytes()))
            }
            _ => Ok(()),
        };
        let _ = match number {
            5 => edited.rename(&path, "renamed"),
            11 => edited.unlink(&path),
            _ => Ok(()),
        };
        if let Ok(dataset) = handle.into_dataset() {
            let _ = change_elements(&dataset);
        }
    }
}

fn change_elements(dataset: &DatasetHandle) -> h5lite::Result<()> {
    let shape = dataset.shape()?;
    let first = vec!["0"; shape.len()].join(",");
    let value = dataset.slice(&*first)?.read_bytes()?;
    dataset.edit(|writer| writer.write_bytes(".", &*first, &value))?;
    // A filter may be lossy.
    if dataset.filters()?.is_empty() {
        assert_eq!(dataset.slice(&*first)?.read_bytes()?, value);
    }
    dataset.resize(&Vec::from_iter(shape.iter().map(|length| length.div_ceil(2))))?;
    dataset.slice(&*first)?.read_bytes()?;
    dataset.resize(&shape)
}
