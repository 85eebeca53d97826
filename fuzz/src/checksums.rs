//! The fuzzer's build ignores checksums. Any other needs them mended to get as far with an input.

use h5lite::{Error, Reason};

/// Structures can overlap, so that mending one breaks another. This bounds the attempts.
const MAX_ROUNDS: usize = 100;

/// A checksum of metadata that does not match.
#[derive(Debug)]
pub struct WrongChecksum {
    /// Where its structure starts in the file.
    start: usize,
    computed: u32,
    stored: u32,
}

impl WrongChecksum {
    fn of(error: &Error) -> Option<Self> {
        let Reason::WrongChecksum { computed, stored } = error.reason()? else { return None };
        Some(Self { start: error.offset()?.try_into().ok()?, computed, stored })
    }

    /// Returns `None` if the stored value is not there.
    fn mend(&self, bytes: &mut [u8]) -> Option<()> {
        let structure = bytes.get_mut(self.start..)?;
        let place = structure.windows(4).position(|window| window == self.stored.to_le_bytes())?;
        structure[place..][..4].copy_from_slice(&self.computed.to_le_bytes());
        Some(())
    }
}

/// Those that stop a reader of the HDF5 file in `bytes`.
pub fn wrong_checksums(bytes: &[u8]) -> Vec<WrongChecksum> {
    match crate::options().open_bytes(bytes.to_vec()) {
        Ok(file) => file.verify().iter().filter_map(|finding| WrongChecksum::of(finding.cause()?)).collect(),
        Err(error) => WrongChecksum::of(&error).into_iter().collect(),
    }
}

/// `bytes`, with each wrong checksum of metadata replaced.
pub fn mended(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    if cfg!(fuzzing) {
        return bytes;
    }
    for _ in 0..MAX_ROUNDS {
        let mut has_changed = false;
        for checksum in wrong_checksums(&bytes) {
            has_changed |= checksum.mend(&mut bytes).is_some();
        }
        if !has_changed {
            break;
        }
    }
    bytes
}
