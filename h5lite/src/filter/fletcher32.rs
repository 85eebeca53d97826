//! Fletcher-32: the data, then two running sums of its big-endian 16-bit words, in four bytes.

use super::buffer::{copy, ends_early};
use crate::error::{Result, ensure};

/// The words that are summed side by side.
const LANES: usize = 32;
/// The rows of [`LANES`] words that can be summed before 32 bits overflow.
const ROWS: usize = 256;

pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    let (data, &stored) = input.split_last_chunk().ok_or_else(ends_early)?;
    let computed = checksum(data);
    // Before 1.6.3, libhdf5 on little-endian machines swapped the bytes of each sum.
    let [a, b, c, d] = computed;
    ensure!(
        stored == computed || stored == [b, a, d, c],
        Checksum,
        "the checksum is {:#010x}, but the data gives {:#010x}",
        u32::from_le_bytes(stored),
        u32::from_le_bytes(computed)
    );
    copy(data, output)
}

pub(super) fn encode(_: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    output.clear();
    output.reserve(input.len() + 4);
    output.extend_from_slice(input);
    output.extend(checksum(input));
    Ok(())
}

fn checksum(data: &[u8]) -> [u8; 4] {
    let (words, odd_byte) = data.as_chunks();
    let (rows, last_words) = words.as_chunks();
    let mut sums = Sums::default();
    for batch in rows.chunks(ROWS) {
        sums.add_rows(batch);
    }
    for &word in last_words {
        sums.add_word(word);
    }
    if let Some(&byte) = odd_byte.first() {
        sums.add_word([byte, 0]);
    }
    // Modulo 65535, swapping the bytes of every word swaps the bytes of the sums. So the words
    // are loaded in the cheaper order, and only the results are swapped.
    let [[a, b], [c, d]] = [sums.plain, sums.weighted].map(|sum| reduce(sum).to_be_bytes());
    [a, b, c, d]
}

/// The sum of the little-endian words so far, and the sum of all the values that it has had.
#[derive(Default)]
struct Sums {
    plain: u64,
    weighted: u64,
}

impl Sums {
    fn add_word(&mut self, word: [u8; 2]) {
        self.plain += u64::from(u16::from_le_bytes(word));
        self.weighted += self.plain;
    }

    fn add_rows(&mut self, rows: &[[[u8; 2]; LANES]]) {
        let mut plain = [0_u32; LANES];
        let mut weighted = [0_u32; LANES];
        for row in rows {
            for lane in 0..LANES {
                plain[lane] += u32::from(u16::from_le_bytes(row[lane]));
                weighted[lane] += plain[lane];
            }
        }
        self.weighted += self.plain * (rows.len() * LANES) as u64;
        for lane in 0..LANES {
            // A word counts once for itself and once for every word after it.
            self.weighted += LANES as u64 * u64::from(weighted[lane]) - lane as u64 * u64::from(plain[lane]);
            self.plain += u64::from(plain[lane]);
        }
        self.plain = reduce(self.plain).into();
        self.weighted = reduce(self.weighted).into();
    }
}

/// Reduces a sum as one's-complement addition does: only zero gives zero.
fn reduce(sum: u64) -> u16 {
    sum.checked_sub(1).map_or(0, |less| (less % 0xffff) as u16 + 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{assert_decodes, assert_fails, assert_round_trips};

    #[test]
    fn accepts_both_byte_orders() {
        assert_decodes(decode, &[], "6162636162 c426ea4c", b"abcab");
        assert_decodes(decode, &[], "6162636162 26c44cea", b"abcab");
    }

    #[test]
    fn finds_damage() {
        assert_fails(decode, &[], "6162636163 c426ea4c", ErrorKind::Checksum);
        assert_fails(decode, &[], "616263", ErrorKind::Corrupt);
    }

    #[test]
    fn only_zeros_sum_to_zero() {
        assert_eq!(checksum(&vec![0; 40_000]), [0; 4]);
        assert_eq!(checksum(&vec![0xff; 40_000]), [0xff; 4]);
    }

    #[test]
    fn round_trips() {
        assert_round_trips(encode, decode, &[]);
    }
}
