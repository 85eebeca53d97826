//! Applies a write-ahead log to a copy of its database.
//!
//! An SQL engine would do so too, but would not tell whether it left anything out.
//! The layout is in section 4 of <https://www.sqlite.org/fileformat2.html>.

pub(super) const HEADER_BYTES: usize = 32;
const FRAME_HEADER_BYTES: usize = 24;
/// With the last bit set, checksums read words as big-endian.
const MAGIC: u32 = 0x377f_0682;

/// Writes the committed pages of `log` into `database`, and returns how many bytes of the log are
/// neither committed nor left from before it was last restarted.
pub(super) fn apply(log: &[u8], database: &mut Vec<u8>) -> usize {
    let Some((header, frames)) = log.split_first_chunk::<HEADER_BYTES>() else { return log.len() };
    let page_size = word(header, 8) as usize;
    let salts = &header[16..24];
    let mut sum = Checksum { is_big_endian: word(header, 0) & 1 == 1, sums: [0, 0] };
    sum.add(&header[..24]);
    let is_page_size = page_size.is_power_of_two() && (512..=65536).contains(&page_size);
    if word(header, 0) & !1 != MAGIC || !is_page_size || !sum.matches(&header[24..]) {
        return log.len();
    }

    let frame_size = FRAME_HEADER_BYTES + page_size;
    let mut committed = 0;
    let mut pages = 0;
    for (index, frame) in frames.chunks_exact(frame_size).enumerate() {
        sum.add(&frame[..8]);
        sum.add(&frame[FRAME_HEADER_BYTES..]);
        // No sound commit counts more pages than the two files hold.
        let is_possible =
            word(frame, 0) > 0 && word(frame, 4) as usize <= (database.len() + log.len()) / page_size;
        if &frame[8..16] != salts || !sum.matches(&frame[16..]) || !is_possible {
            break;
        }
        if word(frame, 4) > 0 {
            // Only the last frame of a transaction gives the size of the database.
            committed = index + 1;
            pages = word(frame, 4) as usize;
        }
    }

    let (applied, rest) = frames.split_at(committed * frame_size);
    if committed > 0 {
        database.resize(pages * page_size, 0);
    }
    for frame in applied.chunks_exact(frame_size) {
        if let Some(page) = database.chunks_exact_mut(page_size).nth(word(frame, 0) as usize - 1) {
            page.copy_from_slice(&frame[FRAME_HEADER_BYTES..]);
        }
    }
    // Each restart adds one to the first salt and draws a new second one.
    let is_stale = |frame: &&[u8]| {
        let restarts = || word(salts, 0).wrapping_sub(word(frame, 8));
        frame.len() >= 16 && (1..1 << 16).contains(&restarts()) && frame[12..16] != salts[4..]
    };
    rest.chunks(frame_size).filter(|frame| !is_stale(frame)).map(<[u8]>::len).sum()
}

pub(super) fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_be_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

/// Runs through the whole log, so that each frame vouches for all before it.
struct Checksum {
    is_big_endian: bool,
    sums: [u32; 2],
}

impl Checksum {
    fn add(&mut self, bytes: &[u8]) {
        for pair in bytes.chunks_exact(8) {
            let words = [word(pair, 0), word(pair, 4)];
            let [first, second] = if self.is_big_endian { words } else { words.map(u32::swap_bytes) };
            self.sums[0] = self.sums[0].wrapping_add(first).wrapping_add(self.sums[1]);
            self.sums[1] = self.sums[1].wrapping_add(second).wrapping_add(self.sums[0]);
        }
    }

    fn matches(&self, stored: &[u8]) -> bool {
        self.sums == [word(stored, 0), word(stored, 4)]
    }
}
