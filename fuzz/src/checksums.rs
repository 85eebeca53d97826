//! The fuzzer's build ignores checksums. Any other needs them mended to get as far with an input.

use h5lite::{Finding, Reason};

/// `bytes`, with each wrong checksum of metadata replaced.
pub(crate) fn mended(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    // Structures can overlap, so that mending one breaks another.
    for _ in 0..if cfg!(fuzzing) { 0 } else { 100 } {
        let opened = crate::options().open_bytes(bytes.clone());
        let findings = opened.map_or_else(|error| vec![error.into()], |file| file.verify());
        if findings.iter().filter_map(|finding| mend(&mut bytes, finding)).count() == 0 {
            break;
        }
    }
    bytes
}

fn mend(bytes: &mut [u8], finding: &Finding) -> Option<()> {
    let error = finding.cause()?;
    let Reason::WrongChecksum { computed, stored } = error.reason()? else { return None };
    let start = usize::try_from(error.offset()?).ok()?;
    let place = start + bytes.get(start..)?.windows(4).position(|window| window == stored.to_le_bytes())?;
    bytes[place..][..4].copy_from_slice(&computed.to_le_bytes());
    Some(())
}
