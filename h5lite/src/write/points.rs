//! Writes single elements that lie anywhere in a dataset.

use super::editor::Editor;
use super::elements::DraftLayout;
use super::graph::Id;
use crate::error::Result;
use crate::read::axis::Axis;

impl Editor {
    /// Writes one element of `packed` to each point. They must lie within the shape. Of two that are the
    /// same, the later one counts.
    pub(crate) fn write_points(&mut self, id: Id, points: &[&[u64]], packed: &[u8]) -> Result<()> {
        let (draft, space) = self.draft_and_space(id)?;
        let elements = draft.elements(space)?;
        let element_size = elements.datatype.size;
        elements.check_writable()?;
        if !matches!(elements.layout, DraftLayout::Chunked(_)) {
            return self.write_runs(id, points, packed, element_size);
        }
        // Writing nothing does all that goes with a first write.
        self.write(id, None, &[], &[])?;
        self.change(|editor| {
            let budget = editor.preferences.chunk_budget;
            let (draft, space) = editor.draft_and_space(id)?;
            let elements = draft.elements(space)?;
            let before = elements.buffered();
            elements.write_points_to_chunks(space, points, packed, budget)?;
            let after = elements.buffered();
            editor.buffered = editor.buffered - before + after;
            editor.keep_to_budget(id)
        })
    }

    /// Writes neighbours along the last axis together, as a mask has many.
    fn write_runs(
        &mut self,
        id: Id,
        points: &[&[u64]],
        mut packed: &[u8],
        element_size: usize,
    ) -> Result<()> {
        for run in points.chunk_by(|point, next| follows(point, next)) {
            let mut axes: Vec<_> = run[0].iter().map(|&index| Axis::range(index..index + 1)).collect();
            if let Some(last) = axes.last_mut() {
                *last = Axis::range(last.at(0)..last.at(0) + run.len() as u64);
            }
            let (elements, rest) = packed.split_at(run.len() * element_size);
            self.write(id, None, &axes, elements)?;
            packed = rest;
        }
        Ok(())
    }
}

fn follows(point: &[u64], next: &[u64]) -> bool {
    match (point, next) {
        ([row @ .., index], [next_row @ .., next_index]) => row == next_row && index + 1 == *next_index,
        _ => false,
    }
}
