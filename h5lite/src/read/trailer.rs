//! Finds out from the trailer whether h5lite was the last to write a file.

use crate::format::superblock::Superblock;
use crate::format::trailer::{self, SLOTS_SIZE, Stamp, ZEROS_SIZE};
use crate::storage::Storage;

/// What a file has in the place of a trailer.
pub(crate) enum Trailer {
    Absent,
    /// Another program has opened the file for update since this stamp was written.
    Stale(Stamp),
    Whole(Stamp),
}

/// What cannot be read counts as absent, which is always safe.
pub(crate) fn read_trailer(storage: &dyn Storage, superblock: &Superblock) -> Trailer {
    let end = superblock.base.saturating_add(superblock.end);
    let length = SLOTS_SIZE.min(superblock.end);
    let mut last_bytes = vec![0; length as usize];
    if storage.read_at(end - length, &mut last_bytes).is_err() {
        return Trailer::Absent;
    }
    let Some(stamp) = trailer::find_stamp(&last_bytes, superblock) else { return Trailer::Absent };
    let mut after = [0; ZEROS_SIZE as usize];
    let has_zeros = storage.read_at(end, &mut after).is_ok() && after.iter().all(|&byte| byte == 0);
    if has_zeros && !superblock.is_marked_open { Trailer::Whole(stamp) } else { Trailer::Stale(stamp) }
}
