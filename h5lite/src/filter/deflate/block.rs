//! One deflate block (RFC 1951): either stored, or in Huffman codes that it describes first.

use std::ops::Range;

use super::huffman::{BitWriter, Code};
use crate::filter::matcher::Match;

pub(super) const MAX_DISTANCE: usize = 32 << 10;
const MAX_LENGTH: usize = 258;

const STORED: u64 = 0;
const DYNAMIC: u64 = 2;

/// The main alphabet has the 256 literals, the end of the block, then the match lengths.
const MAIN_SYMBOLS: usize = 286;
const END_OF_BLOCK: usize = 256;
const DISTANCE_SYMBOLS: usize = 30;

/// One less than the format allows, so that four literals fit into one write.
const MAX_CODE_BITS: u8 = 14;

/// The alphabet for the lengths of the other two codes, in the order that its own lengths are stored.
const HEADER_SYMBOLS: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const MAX_HEADER_CODE_BITS: u8 = 7;

/// A symbol, and the plain bits that follow its code.
#[derive(Clone, Copy)]
struct Token {
    symbol: usize,
    extra: usize,
    extra_bits: u32,
}

impl Token {
    fn plain(symbol: usize) -> Self {
        Self { symbol, extra: 0, extra_bits: 0 }
    }

    fn length(length: usize) -> Self {
        match length {
            MAX_LENGTH => Self::plain(MAIN_SYMBOLS - 1),
            _ => Self::logarithmic(END_OF_BLOCK + 1, length - 3, 2),
        }
    }

    fn distance(distance: usize) -> Self {
        Self::logarithmic(0, distance - 1, 1)
    }

    /// The symbol gives the magnitude of `value` and the `precision` bits below its top bit.
    fn logarithmic(first_symbol: usize, value: usize, precision: u32) -> Self {
        let extra_bits = (value | 1 << precision).ilog2() - precision;
        let symbol = first_symbol + ((extra_bits as usize) << precision) + (value >> extra_bits);
        Self { symbol, extra: value & ((1 << extra_bits) - 1), extra_bits }
    }

    #[inline]
    fn write<const N: usize>(self, code: &Code<N>, writer: &mut BitWriter) {
        let (word, bits) = code.word(self.symbol);
        writer.write(word | (self.extra as u64) << bits, bits + self.extra_bits);
    }
}

/// The block being collected: a range of the input, and the matches in it.
pub(super) struct Block<'a> {
    input: &'a [u8],
    range: Range<usize>,
    matches: Vec<Match>,
    literals: usize,
}

impl<'a> Block<'a> {
    pub(super) fn new(input: &'a [u8]) -> Self {
        Self { input, range: 0..0, matches: Vec::new(), literals: 0 }
    }

    pub(super) fn end(&self) -> usize {
        self.range.end
    }

    pub(super) fn is_last(&self) -> bool {
        self.range.end == self.input.len()
    }

    pub(super) fn symbols(&self) -> usize {
        self.literals + self.matches.len()
    }

    pub(super) fn add_literals(&mut self, end: usize) {
        self.literals += end - self.range.end;
        self.range.end = end;
    }

    pub(super) fn add_match(&mut self, found: Match) {
        self.add_literals(found.start);
        self.matches.push(found);
        self.range.end = found.end();
    }

    /// Writes the block, and starts the next one. The block that reaches the end of the input is marked as
    /// the last.
    pub(super) fn finish(&mut self, writer: &mut BitWriter) {
        let counts = self.count();
        match self.codes_that_pay(&counts) {
            Some((header, main, distances)) => {
                writer.write(u64::from(self.is_last()) | DYNAMIC << 1, 3);
                header.write(writer);
                self.write_coded(&main, &distances, writer);
            }
            None => self.write_stored(writer),
        }
        self.range.start = self.range.end;
        self.matches.clear();
        self.literals = 0;
    }

    /// Saving less than a sixty-fourth is not worth the time to code and decode.
    fn codes_that_pay(
        &self,
        counts: &Counts,
    ) -> Option<(Header, Code<MAIN_SYMBOLS>, Code<DISTANCE_SYMBOLS>)> {
        let length = self.range.len() as u64;
        // If two bytes are equal at most once in 236 times, any code needs log2(236) = 7.88 bits for each.
        let equal_pairs = || counts.main.iter().map(|count| count * count).sum::<u64>();
        if self.matches.is_empty() && 236 * equal_pairs() <= length * length {
            return None;
        }
        let main = Code::new(&counts.main, MAX_CODE_BITS);
        let distances = Code::new(&counts.distances, MAX_CODE_BITS);
        let header = Header::new(&main, &distances);
        let bits =
            header.bits + main.cost(&counts.main) + distances.cost(&counts.distances) + counts.extra_bits;
        (bits / 8 < length - length / 64).then_some((header, main, distances))
    }

    /// Each run of literals, with the match after it.
    fn sequences(&self) -> impl Iterator<Item = (&[u8], Option<Match>)> {
        let mut position = self.range.start;
        (0..=self.matches.len()).map(move |index| {
            let found = self.matches.get(index).copied();
            let literals = &self.input[position..found.map_or(self.range.end, |found| found.start)];
            position = found.map_or(position, Match::end);
            (literals, found)
        })
    }

    fn count(&self) -> Counts {
        let mut counts = Counts { main: [0; _], distances: [0; _], extra_bits: 0 };
        // Four tables take turns. With one, each of several equal bytes in a row would have to wait until
        // the processor has stored the count of the one before.
        let mut tables = [[0; 256]; 4];
        for (literals, found) in self.sequences() {
            let (groups, rest) = literals.as_chunks::<4>();
            let mut tally = |bytes: &[u8]| {
                for (table, &byte) in tables.iter_mut().zip(bytes) {
                    table[usize::from(byte)] += 1;
                }
            };
            for group in groups {
                tally(group);
            }
            tally(rest);
            if let Some(found) = found {
                for piece in tokens(found) {
                    counts.add_match(piece);
                }
            }
        }
        for table in tables {
            for (total, count) in counts.main.iter_mut().zip(table) {
                *total += count;
            }
        }
        counts.main[END_OF_BLOCK] = 1;
        counts
    }

    fn write_coded(
        &self,
        main: &Code<MAIN_SYMBOLS>,
        distances: &Code<DISTANCE_SYMBOLS>,
        writer: &mut BitWriter,
    ) {
        for (literals, found) in self.sequences() {
            write_literals(literals, main, writer);
            for (length, distance) in found.into_iter().flat_map(tokens) {
                length.write(main, writer);
                distance.write(distances, writer);
            }
        }
        Token::plain(END_OF_BLOCK).write(main, writer);
    }

    fn write_stored(&self, writer: &mut BitWriter) {
        let mut rest = &self.input[self.range.clone()];
        loop {
            let length = u16::try_from(rest.len()).unwrap_or(u16::MAX);
            let (bytes, after) = rest.split_at(length.into());
            rest = after;
            writer.write(u64::from(self.is_last() && rest.is_empty()) | STORED << 1, 3);
            writer.write_aligned([length, !length].map(u16::to_le_bytes).as_flattened());
            writer.write_aligned(bytes);
            if rest.is_empty() {
                return;
            }
        }
    }
}

/// The length and the distance of each piece of a match.
fn tokens(found: Match) -> impl Iterator<Item = (Token, Token)> {
    let distance = Token::distance(found.distance);
    found.pieces(MAX_LENGTH).map(move |length| (Token::length(length), distance))
}

fn write_literals(literals: &[u8], code: &Code<MAIN_SYMBOLS>, writer: &mut BitWriter) {
    let mut write = |bytes: &[u8]| {
        let words = bytes.iter().map(|&byte| code.word(byte.into()));
        let (joined, bits) =
            words.fold((0, 0), |(joined, at), (word, bits)| (joined | word << at, at + bits));
        writer.write(joined, bits);
    };
    let (groups, rest) = literals.as_chunks::<4>();
    for group in groups {
        write(group);
    }
    write(rest);
}

/// How often a block uses each symbol.
struct Counts {
    main: [u64; MAIN_SYMBOLS],
    distances: [u64; DISTANCE_SYMBOLS],
    extra_bits: u64,
}

impl Counts {
    fn add_match(&mut self, (length, distance): (Token, Token)) {
        self.main[length.symbol] += 1;
        self.distances[distance.symbol] += 1;
        self.extra_bits += u64::from(length.extra_bits + distance.extra_bits);
    }
}

/// The description of a block's two codes: the length of every word, itself in a Huffman code.
struct Header {
    tokens: Vec<Token>,
    code: Code<{ HEADER_SYMBOLS.len() }>,
    bits: u64,
}

impl Header {
    fn new(main: &Code<MAIN_SYMBOLS>, distances: &Code<DISTANCE_SYMBOLS>) -> Self {
        let lengths = [&main.lengths[..], &distances.lengths].concat();
        let mut tokens = Vec::with_capacity(lengths.len());
        for run in lengths.chunk_by(|&a, &b| a == 0 && b == 0).flat_map(|run| run.chunks(138)) {
            // Symbols 17 and 18 stand for short and long runs of unused symbols.
            match run.len() {
                ..3 => tokens.extend(run.iter().map(|&length| Token::plain(length.into()))),
                zeros @ 3..11 => tokens.push(Token { symbol: 17, extra: zeros - 3, extra_bits: 3 }),
                zeros => tokens.push(Token { symbol: 18, extra: zeros - 11, extra_bits: 7 }),
            }
        }
        let mut counts = [0; _];
        // The block's own three bits, the sizes of the three alphabets, and the lengths of this code's words.
        let mut plain_bits = 3 + 14 + 3 * HEADER_SYMBOLS.len() as u64;
        for token in &tokens {
            counts[token.symbol] += 1;
            plain_bits += u64::from(token.extra_bits);
        }
        let code = Code::new(&counts, MAX_HEADER_CODE_BITS);
        Self { bits: plain_bits + code.cost(&counts), tokens, code }
    }

    fn write(&self, writer: &mut BitWriter) {
        // The size of each alphabet, above the least that it can be.
        writer.write(MAIN_SYMBOLS as u64 - 257, 5);
        writer.write(DISTANCE_SYMBOLS as u64 - 1, 5);
        writer.write(HEADER_SYMBOLS.len() as u64 - 4, 4);
        for symbol in HEADER_SYMBOLS {
            writer.write(self.code.lengths[symbol].into(), 3);
        }
        for token in &self.tokens {
            token.write(&self.code, writer);
        }
    }
}
