//! The checks of a database's pages that the SQL engine lacks, or does not survive.
//!
//! The engine follows pointers in circles, believes the size of a row, and takes a page that has
//! lost its rows for a shorter one.

use super::syntax::Definition;
use crate::Result;
use crate::error::{ensure, error};

const HEADER_BYTES: usize = 100;
const INDEX_INTERIOR: u8 = 2;
const TABLE_INTERIOR: u8 = 5;
const INDEX_LEAF: u8 = 10;
const TABLE_LEAF: u8 = 13;
/// SQLite's own bound.
const MAX_DEPTH: usize = 20;
/// This does not fit the two bytes that give the size of a page or an offset in it, so it is stored as 1 or
/// 0.
const MAX_PAGE_SIZE: usize = 1 << 16;

/// Which trees are checked. Reading a table needs no index, so a damaged one must not stop it.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::bundle) enum Trees {
    Tables,
    All,
}

pub(super) fn check(bytes: &[u8], trees: Trees) -> Result<()> {
    let mut walk = Walk::new(bytes)?;
    let mut definitions = Vec::new();
    walk.tree(1, 0, &mut Some(&mut definitions))?;
    for record in definitions {
        let (root, sql) =
            definition(&record).ok_or_else(|| error!(Corrupt, "its list of tables is damaged"))?;
        let definition = Definition::new(&sql);
        ensure!(
            definition.is_modest(),
            Unsupported,
            "a table is defined by far more SQL than the format has"
        );
        let is_view = ["events", "status"].iter().any(|table| definition.creates_a_view_named(table));
        ensure!(!is_view, Corrupt, "it has a view where the table belongs");
        if root != 0 && (trees == Trees::All || !sql.is_empty() && !definition.creates_an_index()) {
            walk.tree(root, 0, &mut None)?;
        }
    }
    Ok(())
}

/// The root page and the SQL in a row of `sqlite_schema`, which are its last two of five columns.
fn definition(record: &[u8]) -> Option<(usize, String)> {
    let mut header = record;
    let mut values = record.get(usize::try_from(varint(&mut header)?).ok()?..)?;
    let mut next = || {
        let kind = varint(&mut header)?;
        let size = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0]
            .get(kind.min(12) as usize)
            .map_or_else(|| (kind - 12) / 2, |&it| it);
        Some((kind, values.split_off(..usize::try_from(size).ok()?)?))
    };
    let [_, _, _, (kind, root), (_, sql)] = [next()?, next()?, next()?, next()?, next()?];
    // Type 9 is the number 1.
    let root = if kind == 9 { 1 } else { number(root.get(..root.len().min(4)).filter(|_| root.len() <= 4)?) };
    Some((root, String::from_utf8_lossy(sql).into_owned()))
}

struct Walk<'a> {
    bytes: &'a [u8],
    page_size: usize,
    /// Of each page, without what extensions reserve at its end.
    usable: usize,
    is_visited: Vec<bool>,
}

/// Where the rows go, if they are wanted.
type Records<'a> = Option<&'a mut Vec<Vec<u8>>>;

impl<'a> Walk<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self> {
        let is_sqlite = bytes.len() >= HEADER_BYTES && bytes.starts_with(b"SQLite format 3\0");
        ensure!(is_sqlite, Corrupt, "not an SQLite database");
        let page_size = Some(number(&bytes[16..18])).filter(|&size| size != 1).unwrap_or(MAX_PAGE_SIZE);
        let usable = page_size.saturating_sub(bytes[20].into());
        ensure!(page_size.is_power_of_two() && usable >= 480, Corrupt, "a page cannot have {usable} bytes");
        // The engine would take lost pages for empty ones.
        let size = page_size as u64 * number(&bytes[28..32]) as u64;
        let found = bytes.len() as u64;
        ensure!(size <= found, Truncated, "the database has {found} bytes of its {size}");
        Ok(Self { bytes, page_size, usable, is_visited: vec![false; bytes.len() / page_size] })
    }

    fn visit(&mut self, page: usize) -> Result<&'a [u8]> {
        let is_new = self.is_visited.get(page.wrapping_sub(1)) == Some(&false);
        ensure!(is_new, Corrupt, "page {page} is missing, or is used twice");
        self.is_visited[page - 1] = true;
        Ok(&self.bytes[(page - 1) * self.page_size..][..self.usable])
    }

    fn tree(&mut self, page: usize, depth: usize, records: &mut Records) -> Result<()> {
        let cells = cells(self.visit(page)?, if page == 1 { HEADER_BYTES } else { 0 });
        let cells = cells.filter(|cells| depth <= MAX_DEPTH && (depth == 0 || !cells.is_empty()));
        for cell in cells.ok_or_else(|| error!(Corrupt, "page {page} is damaged"))? {
            if let Some(child) = cell.child {
                self.tree(child, depth + 1, records)?;
            }
            let mut record = cell.local.to_vec();
            let mut next = cell.overflow;
            let mut left = cell.spilled;
            while left > 0 {
                let (pointer, part) = self.visit(next)?.split_at(4);
                if records.is_some() {
                    record.extend(part);
                }
                next = number(pointer);
                left = left.saturating_sub(part.len() as u64);
            }
            ensure!(next == 0, Corrupt, "a row of page {page} goes on past its end");
            if cell.child.is_none()
                && let Some(records) = records
            {
                records.push(record);
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Cell<'a> {
    child: Option<usize>,
    local: &'a [u8],
    /// How many more bytes lie in the chain of pages from `overflow` on.
    spilled: u64,
    overflow: usize,
}

/// `None` unless the cells, the free blocks and the fragments together fill the page.
fn cells(page: &[u8], start: usize) -> Option<Vec<Cell<'_>>> {
    let kind = page[start];
    let short = |at: usize| page.get(at..at + 2).map(number);
    let is_interior = matches!(kind, INDEX_INTERIOR | TABLE_INTERIOR);
    let count = short(start + 3)?;
    let pointers = start + if is_interior { 12 } else { 8 };
    let content = Some(short(start + 5)?).filter(|&at| at != 0).unwrap_or(MAX_PAGE_SIZE);
    let mut cells = Vec::new();
    let mut used = usize::from(page[start + 7]);
    for index in 0..count {
        let at = short(pointers + 2 * index).filter(|&at| at >= content)?;
        let mut rest = page.get(at..)?;
        cells.push(cell(&mut rest, kind, page.len() as u64)?);
        used += (page.len() - at - rest.len()).max(4);
    }
    let mut last = start;
    let mut next = short(start + 1)?;
    while next != 0 {
        used += short(next + 2).filter(|size| last < next && next + size <= page.len())?;
        last = next;
        next = short(next)?;
    }
    if is_interior {
        // The rightmost child is in the page's header, and has no cell of its own.
        cells.push(Cell { child: Some(number(&page[start + 8..][..4])), ..Cell::default() });
    }
    let is_known = is_interior || matches!(kind, INDEX_LEAF | TABLE_LEAF);
    (is_known && pointers + 2 * count <= content && content + used == page.len()).then_some(cells)
}

fn cell<'a>(rest: &mut &'a [u8], kind: u8, usable: u64) -> Option<Cell<'a>> {
    let is_interior = matches!(kind, INDEX_INTERIOR | TABLE_INTERIOR);
    let child = if is_interior { Some(number(rest.split_off(..4)?)) } else { None };
    let size = if kind == TABLE_INTERIOR { 0 } else { varint(rest)? };
    if matches!(kind, TABLE_INTERIOR | TABLE_LEAF) {
        let _row_id = varint(rest)?;
    }
    // The file format's rule for how much of a row stays on its page.
    let most = if kind == TABLE_LEAF { usable - 35 } else { (usable - 12) * 64 / 255 - 23 };
    let least = (usable - 12) * 32 / 255 - 23;
    let kept = if size <= most { size } else { least + (size - least) % (usable - 4) };
    let kept = if kept <= most { kept } else { least };
    let local = rest.split_off(..kept as usize)?;
    let overflow = if kept < size { number(rest.split_off(..4)?) } else { 0 };
    Some(Cell { child, local, spilled: size - kept, overflow })
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(value);
        }
    }
    Some(value << 8 | u64::from(*bytes.split_off_first()?))
}

fn number(big_endian: &[u8]) -> usize {
    big_endian.iter().fold(0, |number, &byte| number << 8 | usize::from(byte))
}
