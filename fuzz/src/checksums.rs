//! The fuzzer's build ignores checksums. Any other needs them mended to get as far with an input.

use h5lite::Finding;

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
    let after = |words: &str| Some(finding.message.split_once(words)?.1);
    let checksum = |words| u32::from_str_radix(after(words)?.get(..8)?, 16).ok().map(u32::to_le_bytes);
    let (computed, stored) = (checksum("its checksum is 0x")?, checksum(", but 0x")?);
    let start: usize = after("(at byte ")?.split_once(')')?.0.parse().ok()?;
    let place = start + bytes.get(start..)?.windows(4).position(|window| window == stored)?;
    bytes[place..][..4].copy_from_slice(&computed);
    Some(())
}
