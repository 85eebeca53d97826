//! Creates datasets whose elements lie in raw files, and writes to those files.
//!
//! They are changed in place and at once, so a commit cannot cover them. It only syncs them.

use std::collections::BTreeMap;
use std::io;

use super::editor::Editor;
use super::elements::{DraftLayout, NewLayout};
use super::graph::Id;
use crate::datatype::Datatype;
use crate::error::{Error, Result, ensure, error};
use crate::format::local_heap::LocalHeap;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::external::{ExternalFiles, Segment};
use crate::format::message::fill::Fill;
use crate::format::message::kind;
use crate::format::message::layout::LayoutMessage;
use crate::format::object_header::NewMessage;
use crate::read::axis::Axis;
use crate::read::external::ExternalFile;
use crate::read::runs::Runs;
use crate::storage::{Disk, Storage, StorageMut};

/// Each open raw file holds a descriptor, so beyond this many they are synced and closed.
const MAX_OPEN_FILES: usize = 32;

/// A stretch of a raw file, as the user gives it.
#[derive(Clone)]
pub(crate) struct NewSegment {
    pub(crate) name: String,
    pub(crate) offset: u64,
    /// `None` for all the rest.
    pub(crate) size: Option<u64>,
}

/// The raw files that were written since they were last synced, by their names.
#[derive(Default)]
pub(super) struct RawFiles(BTreeMap<String, Disk>);

impl Editor {
    /// Makes what was written to raw files durable, and closes them.
    pub(super) fn sync_raw_files(&mut self) -> Result<()> {
        let outcome = std::mem::take(&mut self.raw_files.0).values().try_for_each(Disk::sync);
        // The system may have dropped those bytes, so a second attempt must not seem to succeed.
        self.space.has_failed |= outcome.is_err();
        Ok(outcome?)
    }

    /// Starts the dataset `id`, which nothing links to yet. No raw file is touched.
    pub(crate) fn add_external_dataset(
        &mut self,
        id: Id,
        datatype: Datatype,
        dataspace: Dataspace,
        segments: &[NewSegment],
    ) -> Result<()> {
        expect_no_pointers(&datatype)?;
        let files = share_out(segments)?;
        check_room(&files, &datatype, &dataspace)?;
        for file in &files {
            match self.space.committed.storage.place_named(&file.name) {
                // A file in memory has no folder. The rule is applied when it is read from one.
                Err(cause) if cause.kind() != io::ErrorKind::Unsupported => return Err(cause.into()),
                _ => {}
            }
        }
        let sizes = self.space.sizes();
        let (names, name_offsets) = LocalHeap::pack(segments.iter().map(|segment| segment.name.as_bytes()));
        let slots = segments.iter().zip(name_offsets);
        let slots = slots.map(|(segment, name)| Segment { name, offset: segment.offset, size: segment.size });
        let mut list = ExternalFiles { heap: 0, segments: slots.collect() };
        ensure!(
            list.encode(sizes)?.len() <= NewMessage::MAX_SIZE,
            Unsupported,
            "it has too many external files"
        );
        let size = dataspace.len().checked_mul(datatype.size as u64);
        let layout = LayoutMessage::Contiguous { address: None, size }.encode(sizes)?;
        let shape = dataspace.encode(sizes)?;
        self.add_dataset(id, datatype, dataspace, Fill::default(), NewLayout::Contiguous)?;

        let (draft, space) = self.draft_and_space(id)?;
        list.heap = space.reserve(LocalHeap::encode(0, &names, sizes)?.len() as u64)?;
        space.write_at(list.heap, &LocalHeap::encode(list.heap, &names, sizes)?)?;
        NewMessage::new(kind::DATASPACE, shape).replace_in(&mut draft.messages);
        draft.messages.push(NewMessage::constant(kind::EXTERNAL_FILES, list.encode(sizes)?));
        draft.messages.push(NewMessage::new(kind::LAYOUT, layout));
        draft.elements(space)?.layout = DraftLayout::External(files);
        Ok(())
    }

    /// Writes `packed` to the selected elements of a dataset in raw files. The HDF5 file does not change.
    pub(super) fn write_external(&mut self, id: Id, axes: &[Axis], packed: &[u8]) -> Result<()> {
        let (draft, space) = self.draft_and_space(id)?;
        let elements = draft.elements(space)?;
        let DraftLayout::External(files) = &elements.layout else { return Ok(()) };
        expect_no_pointers(&elements.datatype)?;
        if packed.is_empty() {
            return Ok(());
        }
        let size = elements.dataspace.len() * elements.datatype.size as u64;
        let runs = Runs::new(axes, &elements.dataspace.shape, elements.datatype.size);
        let mut files = files.clone();
        files.retain(|file| file.share.start < file.share.end.min(size));

        let mut is_touched = vec![false; files.len()];
        runs.for_each(&runs.whole(), &mut |run| -> Result<()> {
            is_touched[overlapping(&files, run.in_box, run.len)].fill(true);
            Ok(())
        })?;
        let touched =
            files.iter().zip(is_touched).filter_map(|(file, is_touched)| is_touched.then_some(file));
        self.open_raw_files(&touched.collect::<Vec<_>>(), size)?;
        runs.for_each(&runs.whole(), &mut |run| {
            for file in &files[overlapping(&files, run.in_box, run.len)] {
                let from = run.in_box.max(file.share.start);
                let to = (run.in_box + run.len as u64).min(file.share.end);
                let bytes =
                    &packed[run.packed_range()][(from - run.in_box) as usize..][..(to - from) as usize];
                self.raw_files.0[&file.name].write_at(file.offset + (from - file.share.start), bytes)?;
            }
            Ok(())
        })
    }

    /// Opens or creates the files, and makes each long enough for its share of a dataset of `size` bytes.
    fn open_raw_files(&mut self, files: &[&ExternalFile], size: u64) -> Result<()> {
        if self.raw_files.0.len() > MAX_OPEN_FILES {
            self.sync_raw_files()?;
        }
        // All names are checked before any file is created.
        let mut paths = BTreeMap::new();
        for file in files.iter().filter(|file| !self.raw_files.0.contains_key(&file.name)) {
            paths.insert(&file.name, self.space.committed.storage.place_named(&file.name)?);
        }
        for (name, path) in paths {
            let in_file = |cause| Error::from(cause).context(format_args!("in {name:?}"));
            self.raw_files.0.insert(name.clone(), Disk::open_raw(&path).map_err(in_file)?);
        }
        for file in files {
            let storage = &self.raw_files.0[&file.name];
            let end = file.offset.saturating_add(file.share.end.min(size) - file.share.start);
            if storage.size()? < end {
                storage.set_size(end)?;
            }
        }
        Ok(())
    }
}

/// Which of the files hold any of the `length` bytes from `start` on.
fn overlapping(files: &[ExternalFile], start: u64, length: usize) -> std::ops::Range<usize> {
    let end = start + length as u64;
    files.partition_point(|file| file.share.end <= start)
        ..files.partition_point(|file| file.share.start < end)
}

/// What they point at would be lost with a commit that fails, or move with one that succeeds.
fn expect_no_pointers(datatype: &Datatype) -> Result<()> {
    ensure!(
        !datatype.has_pointers(),
        Unsupported,
        "references and variable-length data cannot be written to external files, which a commit cannot cover"
    );
    Ok(())
}

/// Gives each segment its bytes of the dataset.
fn share_out(segments: &[NewSegment]) -> Result<Vec<ExternalFile>> {
    let mut files = Vec::new();
    let mut start = 0u64;
    for NewSegment { name, offset, size } in segments {
        let is_valid = !name.is_empty() && !name.contains('\0');
        ensure!(is_valid, InvalidInput, "the name of an external file cannot be empty or hold a NUL");
        ensure!(start < u64::MAX, InvalidInput, "only the last external file can be unlimited");
        let end = size.map_or(Some(u64::MAX), |size| start.checked_add(size));
        // libhdf5 keeps an offset in a signed number.
        let end = end.filter(|_| i64::try_from(*offset).is_ok());
        let end =
            end.ok_or_else(|| error!(InvalidInput, "the offset or the size of {name:?} is too large"))?;
        files.push(ExternalFile { name: name.clone(), offset: *offset, share: start..end });
        start = end;
    }
    Ok(files)
}

/// As in libhdf5, the files must hold the dataset at its largest.
fn check_room(files: &[ExternalFile], datatype: &Datatype, dataspace: &Dataspace) -> Result<()> {
    let mut later_axes = dataspace.shape.iter().zip(&dataspace.max_shape).skip(1);
    ensure!(
        later_axes.all(|(length, max)| *max == Some(*length)),
        InvalidInput,
        "a dataset in external files can grow only along its first axis"
    );
    let largest = dataspace.max_shape.iter().map(|max| max.unwrap_or(u64::MAX));
    let needed = largest.fold(datatype.size as u64, u64::saturating_mul);
    let room = files.last().map_or(0, |file| file.share.end);
    ensure!(room >= needed, InvalidInput, "the external files have room for only {room} bytes");
    Ok(())
}
