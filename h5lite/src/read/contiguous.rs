//! Reads a selection out of elements that lie end to end, with few and large reads.

use std::ops::Range;

use super::array::Array;
use super::axis::Axis;
use super::runs::{Run, Runs, Window};
use crate::buffer;
use crate::error::Result;
use crate::parallel::Pool;

/// Reading across a gap of this size is cheaper than another call to the storage.
pub(super) const MAX_GAP: u64 = 4 << 10;
/// The most that is read at once for several small pieces.
pub(super) const MAX_SPAN: u64 = 256 << 10;
/// A longer run is split among the threads.
const PIECE_SIZE: usize = 4 << 20;
/// Fewer rows are read sooner than another thread wakes.
const MIN_SHARED_ROWS: usize = 256;

/// Reads from a position within the elements.
pub(crate) type ReadAt<'a> = &'a (dyn Fn(u64, &mut [u8]) -> Result<()> + Sync);

/// Reads one long stretch on all cores. The caller must hold no lock that other tasks wait for.
pub(super) fn read_in_pieces(pool: &Pool, read_at: ReadAt, start: u64, output: &mut [u8]) -> Result<()> {
    if output.len() <= PIECE_SIZE {
        return read_at(start, output);
    }
    let pieces = output.chunks_mut(PIECE_SIZE).zip((start..).step_by(PIECE_SIZE)).collect();
    pool.map(pieces, |(piece, start)| read_at(start, piece)).into_iter().collect()
}

/// Reads elements that lie apart within the bytes of `span`. The cores share the first axis of a long span.
pub(super) fn read_scattered(
    array: &Array,
    read_at: ReadAt,
    axes: &[Axis],
    span: Range<u64>,
    output: &mut [u8],
) -> Result<()> {
    let read_part = |axes: &[Axis], output: &mut [u8]| {
        let runs = Runs::new(axes, &array.dataspace.shape, array.datatype.size);
        let stored_row_size = array.size() / array.dataspace.shape[0];
        match axes[0] {
            Axis::Step { step, .. } if stored_row_size.saturating_mul(step as u64) <= MAX_GAP => {
                read_close_rows(read_at, &runs, &axes[0], stored_row_size, &span, output)
            }
            _ => read(read_at, &runs, &runs.whole(), output, 0, &mut Vec::new()),
        }
    };
    let pool = array.source.pool();
    let rows = axes[0].len() as usize;
    if span.end - span.start <= PIECE_SIZE as u64 || rows < MIN_SHARED_ROWS {
        return read_part(axes, output);
    }
    let row_size = output.len() / rows;
    let step = rows.div_ceil(pool.threads());
    let parts = output.chunks_mut(step * row_size).zip((0..).step_by(step)).collect();
    let read_rows = |(part, first): (&mut [u8], u64)| {
        let mut axes = axes.to_vec();
        axes[0] = axes[0].pick(&Axis::range(first..first + (part.len() / row_size) as u64));
        read_part(&axes, part)
    };
    pool.map(parts, read_rows).into_iter().collect()
}

/// Reads from evenly spaced rows that have no large gap between them, so that no run has to be planned.
/// The bytes outside `span` may not exist, and are not read.
fn read_close_rows(
    read_at: ReadAt,
    runs: &Runs,
    rows: &Axis,
    row_size: u64,
    span: &Range<u64>,
    output: &mut [u8],
) -> Result<()> {
    let mut scratch = Vec::new();
    let mut windows = runs.whole();
    let mut position = 0;
    while position < rows.len() {
        let origin = rows.at(position);
        let positions = rows.positions_in(origin, MAX_SPAN / row_size);
        let stored = origin * row_size..(rows.at(positions.end - 1) + 1) * row_size;
        let bytes = buffer::reuse(&mut scratch, stored.end - stored.start)?;
        let start = stored.start.max(span.start);
        let end = stored.end.min(span.end);
        read_at(start, &mut bytes[(start - stored.start) as usize..(end - stored.start) as usize])?;
        position = positions.end;
        windows[0] = Window { positions, origin };
        runs.gather(&windows, bytes, output, 0);
    }
    Ok(())
}

/// Fills the windows' part of `packed`, which starts at byte `skipped` of the selection.
pub(crate) fn read(
    read_at: ReadAt,
    runs: &Runs,
    windows: &[Window],
    packed: &mut [u8],
    skipped: usize,
    scratch: &mut Vec<u8>,
) -> Result<()> {
    let mut pending = Vec::<Run>::new();
    runs.for_each(windows, &mut |run| -> Result<()> {
        if let (Some(first), Some(last)) = (pending.first(), pending.last())
            && (run.in_box - end(last) > MAX_GAP || end(&run) - first.in_box > MAX_SPAN)
        {
            read_together(read_at, &pending, packed, scratch)?;
            pending.clear();
        }
        pending.push(Run { packed: run.packed - skipped, ..run });
        Ok(())
    })?;
    read_together(read_at, &pending, packed, scratch)
}

fn end(run: &Run) -> u64 {
    run.in_box + run.len as u64
}

fn read_together(read_at: ReadAt, runs: &[Run], packed: &mut [u8], scratch: &mut Vec<u8>) -> Result<()> {
    match runs {
        [] => Ok(()),
        [run] => read_at(run.in_box, &mut packed[run.packed_range()]),
        [first, .., last] => {
            let span = buffer::reuse(scratch, end(last) - first.in_box)?;
            read_at(first.in_box, span)?;
            for run in runs {
                packed[run.packed_range()]
                    .copy_from_slice(&span[(run.in_box - first.in_box) as usize..][..run.len]);
            }
            Ok(())
        }
    }
}
