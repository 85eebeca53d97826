//! Warns where an edit leaves a PyTables index out of date.
//!
//! PyTables keeps the indexes of the table `NAME` in the group `_i_NAME` beside it, and trusts them.
//! Its queries would miss the rows that we change, without an error.

use super::editor::Editor;
use super::graph::{HeldIn, Id};
use crate::error::Result;
use crate::names::quoted;

impl Editor {
    /// For a table whose rows are about to change.
    pub(super) fn warn_of_indexes(&mut self, table: Id) -> Result<()> {
        for (group, held_in) in self.graph.holders(table).cloned().collect::<Vec<_>>() {
            if let HeldIn::Link(name) = held_in {
                self.warn_of_index(group, &name)?;
            }
        }
        Ok(())
    }

    /// For a name that no longer stands for the same rows.
    pub(super) fn warn_of_index(&mut self, group: Id, name: &[u8]) -> Result<()> {
        let index = [b"_i_", name].concat();
        if self.target(group, &index)?.is_some() {
            let message = format!(
                "the PyTables index {} beside it is now stale, so queries that use it can miss rows; \
                 rebuild it with the table's reindex(), or remove it",
                quoted(&index)
            );
            self.warn("stale-index", &self.graph.path_of_link(group, name), message);
        }
        Ok(())
    }
}
