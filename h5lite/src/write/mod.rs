//! Creates and edits files, without ever overwriting a byte that a committed state can reach.
//!
//! Changes gather in drafts of the objects concerned. A commit writes each draft to a new place,
//! along with every object that holds its address, and then switches the superblock over.

pub(crate) mod attributes;
mod btree2;
mod chunk_tree;
pub(crate) mod chunks;
mod commit;
mod copy;
mod copy_elements;
mod copy_layout;
mod copy_named_files;
pub(crate) mod copy_options;
mod dense;
pub(crate) mod draft;
pub(crate) mod editor;
pub(crate) mod elements;
mod estimate;
pub(crate) mod external;
mod free_space;
mod front;
pub(crate) mod graph;
mod in_use;
pub(crate) mod layout;
mod links;
mod objects;
pub(crate) mod open;
mod paths;
pub(crate) mod pointers;
mod points;
mod pytables;
mod references;
mod reuse;
mod salvage;
mod scales;
mod scan;
mod scattered;
mod shuffle_trial;
pub(crate) mod space;
pub(crate) mod uncommitted;
pub(crate) mod virtual_dataset;
