//! Mutates a file of offsets. Inserting or erasing a byte would move all that follows, and end the run at once.

use h5lite_testing::Random;

/// The targets whose inputs are such files.
pub const TARGETS: [&str; 7] = ["read", "edit", "command", "fit", "events", "stream", "sqlite"];

const WINDOW: usize = 16;

/// Changes a few bytes of `file`, or has `generic` do so, and returns its new length.
pub fn in_place(file: &mut [u8], seed: u32, generic: fn(&mut [u8], usize, usize) -> usize) -> usize {
    let mut random = Random(seed.into());
    let length = file.len();
    if length <= WINDOW || random.below(100) == 0 {
        return random.below(length as u64 + 1) as usize;
    }
    let (start, other) = (structured_place(file, &mut random), structured_place(file, &mut random));
    let width = 1 << random.below(4);
    let read =
        |at: usize| file[at..][..width].iter().rev().fold(0u64, |value, &byte| value << 8 | u64::from(byte));
    let value = match random.below(12) {
        0 => 0,
        1 => u64::MAX - random.below(3),
        2 => 1 << random.below(8 * width as u64),
        3 => (1 << random.below(8 * width as u64)) - 1,
        4 | 5 => read(start).wrapping_add(random.below(9)).wrapping_sub(4),
        6 => read(start) ^ 1 << random.below(8 * width as u64),
        7 => read(other),
        8 => (other & !7) as u64,
        _ => {
            generic(&mut file[start..][..WINDOW], WINDOW, WINDOW);
            return length;
        }
    };
    file[start..][..width].copy_from_slice(&value.to_le_bytes()[..width]);
    length
}

/// Metadata has zeros among its bytes, unlike compressed data, and other bytes too, unlike padding.
fn structured_place(file: &[u8], random: &mut Random) -> usize {
    let mut places = std::iter::repeat_with(|| random.below((file.len() - WINDOW) as u64) as usize);
    let is_structured =
        |&at: &usize| (2..8).contains(&file[at..][..8].iter().filter(|&&byte| byte == 0).count());
    places.by_ref().take(6).find(is_structured).or_else(|| places.next()).unwrap_or(0)
}
