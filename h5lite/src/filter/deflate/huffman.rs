//! Canonical Huffman codes, and deflate's bit stream, which fills each byte from its lowest bit.

use std::iter;

/// A prefix code for an alphabet of `N` symbols.
pub(super) struct Code<const N: usize> {
    /// In bits, and zero for a symbol that is not used.
    pub(super) lengths: [u8; N],
    /// Reversed, since words go into the stream from their top bit.
    words: [u16; N],
}

impl<const N: usize> Code<N> {
    /// Makes a code with words of at most `max_bits` (below 16) for symbols used `counts` times.
    pub(super) fn new(counts: &[u64; N], max_bits: u8) -> Self {
        let lengths = word_lengths(counts, max_bits);
        let mut per_length = [0_u16; 16];
        for length in lengths {
            per_length[usize::from(length)] += 1;
        }
        let mut next_word = [0_u16; 16];
        for length in 2..16 {
            next_word[length] = (next_word[length - 1] + per_length[length - 1]) << 1;
        }
        let words = lengths.map(|length| {
            let word = next_word[usize::from(length)];
            next_word[usize::from(length)] += 1;
            word.reverse_bits().unbounded_shr(16 - u32::from(length))
        });
        Self { lengths, words }
    }

    /// The word for a symbol, and its length.
    #[inline]
    pub(super) fn word(&self, symbol: usize) -> (u64, u32) {
        (self.words[symbol].into(), self.lengths[symbol].into())
    }

    /// The bits that symbols used `counts` times take in all.
    pub(super) fn cost(&self, counts: &[u64; N]) -> u64 {
        iter::zip(counts, self.lengths).map(|(count, length)| count * u64::from(length)).sum()
    }
}

fn word_lengths<const N: usize>(counts: &[u64; N], max_bits: u8) -> [u8; N] {
    let mut symbols: Vec<usize> = (0..N).filter(|&symbol| counts[symbol] > 0).collect();
    // Decoders want a complete code, which has at least two words.
    let missing = 2_usize.saturating_sub(symbols.len());
    symbols.extend((0..N).filter(|&symbol| counts[symbol] == 0).take(missing));
    symbols.sort_by_key(|&symbol| counts[symbol]);

    let mut weights: Vec<u64> = symbols.iter().map(|&symbol| counts[symbol]).collect();
    let mut depths = leaf_depths(&weights);
    while depths.iter().any(|&depth| depth > max_bits) {
        // More even weights make a flatter tree.
        for weight in &mut weights {
            *weight = weight.div_ceil(2);
        }
        depths = leaf_depths(&weights);
    }
    let mut lengths = [0; N];
    for (symbol, depth) in iter::zip(symbols, depths) {
        lengths[symbol] = depth;
    }
    lengths
}

/// The depth of each leaf in the Huffman tree for two or more weights in ascending order.
fn leaf_depths(leaves: &[u64]) -> Vec<u8> {
    let node_count = 2 * leaves.len() - 1;
    let mut weights = leaves.to_vec();
    weights.resize(node_count, 0);
    let mut parents = vec![0; node_count];
    // Branches arise in ascending order too, so the lightest node is the next leaf or the next branch.
    let mut leaf = 0;
    let mut branch = leaves.len();
    for parent in leaves.len()..node_count {
        for _ in 0..2 {
            let take_leaf = leaf < leaves.len() && (branch == parent || weights[leaf] <= weights[branch]);
            let child = if take_leaf { &mut leaf } else { &mut branch };
            weights[parent] += weights[*child];
            parents[*child] = parent;
            *child += 1;
        }
    }
    let mut depths = vec![0; node_count];
    for node in (0..node_count - 1).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves.len());
    depths
}

/// Writes into a buffer that has room for the whole stream and eight bytes more.
pub(super) struct BitWriter<'a> {
    bytes: &'a mut [u8],
    /// The number of whole bytes written.
    length: usize,
    /// The bits of the byte that is not yet full, and their number.
    partial: u64,
    partial_bits: u32,
}

impl<'a> BitWriter<'a> {
    pub(super) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, length: 0, partial: 0, partial_bits: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.length
    }

    /// Writes a number of up to 56 bits. Always storing a whole word saves a hard-to-predict branch.
    #[inline]
    pub(super) fn write(&mut self, value: u64, bits: u32) {
        let word = self.partial | value << self.partial_bits;
        let bits = self.partial_bits + bits;
        self.bytes[self.length..self.length + 8].copy_from_slice(&word.to_le_bytes());
        self.length += bits as usize / 8;
        self.partial = word >> (bits & !7);
        self.partial_bits = bits % 8;
    }

    /// Pads to a whole byte, then writes `bytes`.
    pub(super) fn write_aligned(&mut self, bytes: &[u8]) {
        self.write(0, (8 - self.partial_bits) % 8);
        self.bytes[self.length..][..bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limited_code_is_still_complete() {
        let counts: [u64; 19] = std::array::from_fn(|symbol| 1 << symbol);
        let lengths = Code::new(&counts, 7).lengths;
        assert!(lengths.iter().all(|length| (1..=7).contains(length)));
        assert_eq!(lengths.iter().map(|length| 128 >> length).sum::<u32>(), 128);
    }
}
