//! Cuts a read of very many chunks into parts, so that the search of the index is shared among the threads.

use super::axis::Axis;
use super::selected_chunks::SelectedChunks;

/// An index lists fewer chunks sooner than another thread wakes.
const MIN_CHUNKS_IN_PART: u64 = 2048;

/// The axes of up to `threads` parts, which follow each other in the output and have no chunk in common.
/// There are none if the selection is not worth cutting.
pub(super) fn cut(selected: SelectedChunks, threads: impl FnOnce() -> usize) -> Vec<Vec<Axis>> {
    let (Some(rows), Some(&chunk_rows)) = (selected.axes.first(), selected.chunk_shape.first()) else {
        return Vec::new();
    };
    let most = selected.count() / MIN_CHUNKS_IN_PART;
    if most < 2 {
        return Vec::new();
    }
    let count = most.min(threads() as u64);
    let start_of = |part: u64| {
        let row = rows.at(rows.len() / count * part);
        rows.count_below(row - row % chunk_rows)
    };
    let mut starts: Vec<u64> = (0..count).map(start_of).chain([rows.len()]).collect();
    starts.dedup();
    if starts.len() < 3 {
        return Vec::new();
    }
    let part = |bounds: &[u64]| {
        let mut axes = selected.axes.to_vec();
        axes[0] = rows.pick(&Axis::range(bounds[0]..bounds[1]));
        axes
    };
    starts.windows(2).map(part).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows_of_parts(rows: Axis, chunk_rows: u64, threads: usize) -> Vec<Axis> {
        let axes = [rows, Axis::range(0..5000)];
        let parts = cut(SelectedChunks { axes: &axes, chunk_shape: &[chunk_rows, 1] }, || threads);
        parts.into_iter().map(|axes| axes[0].clone()).collect()
    }

    #[test]
    fn parts_end_where_chunks_do() {
        let expected = [3..30, 30..60, 60..100].map(Axis::range);
        assert_eq!(rows_of_parts(Axis::range(3..100), 10, 3), expected);
        let list = |rows: &[u64]| Axis::List(rows.into());
        assert_eq!(
            rows_of_parts(list(&[1, 2, 41, 42, 43, 90]), 10, 2),
            [list(&[1, 2]), list(&[41, 42, 43, 90])]
        );
    }

    #[test]
    fn one_row_of_chunks_or_one_thread_gives_no_parts() {
        assert_eq!(rows_of_parts(Axis::range(0..10), 10, 2), []);
        assert_eq!(rows_of_parts(Axis::range(0..100), 10, 1), []);
    }
}
