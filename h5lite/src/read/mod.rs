//! Follows the structures of an open file: indexes, selections, chunks and type conversion.

pub(crate) mod array;
pub(crate) mod array_path;
pub(crate) mod attributes;
pub(crate) mod axis;
pub(crate) mod blocks;
pub(crate) mod btree;
mod cache;
pub(crate) mod cached_read;
pub(crate) mod chunk_arrays;
mod chunk_cache;
mod chunk_decode;
pub(crate) mod chunk_index;
mod chunk_tree;
pub(crate) mod chunked;
mod chunked_parts;
pub(crate) mod contiguous;
pub(crate) mod convert;
pub(crate) mod dense;
pub(crate) mod external;
mod foreign;
pub(crate) mod fractal_heap;
pub(crate) mod generation;
pub(crate) mod guards;
mod header_search;
pub(crate) mod heaps;
pub(crate) mod links;
mod live;
pub(crate) mod node;
pub(crate) mod open;
pub(crate) mod orphans;
mod pattern;
pub(crate) mod points;
#[cfg(feature = "threads")]
mod read_ahead;
pub(crate) mod refresh;
pub(crate) mod runs;
pub(crate) mod saturation;
pub(crate) mod scalar;
pub(crate) mod scales;
pub(crate) mod selected_chunks;
pub(crate) mod shared_bytes;
pub(crate) mod snapshots;
pub(crate) mod source;
pub(crate) mod symbol_table;
pub(crate) mod trailer;
pub(crate) mod virtual_dataset;
mod virtual_read;

use crate::error::{Error, Result};

/// Takes the items of a tree one by one. It is handed the error of a damaged branch in place of
/// that branch's items, and decides by its own result whether the rest is visited.
pub(crate) type Visitor<'a, T> = &'a mut dyn FnMut(Result<T>) -> Result<()>;

/// How many of the latest errors a new one is compared with.
const RECENT_ERRORS: usize = 64;

/// Runs a traversal past any damage, and returns what it found and what went wrong.
pub(crate) fn collect<T>(traverse: impl FnOnce(Visitor<T>) -> Result<()>) -> (Vec<T>, Vec<Error>) {
    let mut items = Vec::new();
    let mut errors = Vec::<Error>::new();
    let mut note = |error: Error| {
        // One damaged block fails every item in it alike.
        let is_same = |known: &Error| (known.offset(), known.message()) == (error.offset(), error.message());
        if !errors.iter().rev().take(RECENT_ERRORS).any(is_same) {
            errors.push(error);
        }
    };
    let outcome = traverse(&mut |found| {
        match found {
            Ok(item) => items.push(item),
            Err(error) => note(error),
        }
        Ok(())
    });
    if let Err(error) = outcome {
        note(error);
    }
    (items, errors)
}
