//! Estimates how much metadata the first commit of a file will write, for `front` to set room aside.

use super::dense::MAX_COMPACT;
use super::draft::Draft;
use super::editor::Editor;
use super::front::{Expected, Reach};
use crate::read::node::ObjectKind;

/// About how many bytes these take, besides any name, message or value.
const HEADER_SIZE: u64 = 64;
const LINK_SIZE: u64 = 16;
/// What a link takes more in dense storage, and what that storage takes itself.
const DENSE_LINK_SIZE: u64 = 16;
const DENSE_SIZE: u64 = 1536;
const INDEX_NODE_SIZE: u64 = 400;
const MESSAGE_SIZE: u64 = 4;
const AXIS_SIZE: u64 = 16;
const ATTRIBUTE_SIZE: u64 = 48;

/// Going through all drafts before each write would be slow. So the estimate is made anew only when the
/// number of writes or of drafts has doubled, and is scaled in between.
#[derive(Default)]
pub(super) struct Estimate {
    writes: u64,
    drafts: u64,
    expected: Expected,
}

impl Editor {
    /// Call this before data is written.
    pub(super) fn expect_metadata(&mut self) {
        let Some(front) = &mut self.space.front else { return };
        let estimate = &mut self.estimate;
        let drafts = self.drafts.len() as u64;
        estimate.writes += 1;
        if estimate.writes.is_power_of_two() || drafts >= 2 * estimate.drafts {
            estimate.drafts = drafts.max(1);
            estimate.expected = Expected::default();
            for draft in self.drafts.values() {
                draft.add_sizes(&mut estimate.expected);
            }
        }
        let scaled = |size: u64| size.saturating_mul(drafts) / estimate.drafts;
        front.objects =
            Expected { wide: scaled(estimate.expected.wide), narrow: scaled(estimate.expected.narrow) };
    }

    /// The same for the commit, which may have chunks to store and must not go by an old estimate.
    pub(super) fn expect_last_metadata(&mut self) {
        self.estimate = Estimate::default();
        self.expect_metadata();
    }
}

impl Draft {
    pub(super) fn reach(&self) -> Reach {
        let has_many_chunks = self.elements.as_ref().is_some_and(|elements| elements.has_many_chunks());
        if self.kind == ObjectKind::Dataset && !has_many_chunks { Reach::Narrow } else { Reach::Wide }
    }

    fn add_sizes(&self, expected: &mut Expected) {
        let mut size = HEADER_SIZE;
        for message in &self.messages {
            size += MESSAGE_SIZE + message.data.len() as u64;
        }
        if let Some(elements) = &self.elements {
            size += AXIS_SIZE * elements.dataspace.shape.len() as u64 + elements.inline_size();
        }
        if let Some(attributes) = &self.attributes {
            size += attributes.inline_sizes().map(|size| ATTRIBUTE_SIZE + size).sum::<u64>();
        }
        if self.kind == ObjectKind::Dataset && self.reach() == Reach::Wide {
            size += INDEX_NODE_SIZE;
        }
        expected.add(self.reach(), size);
        // A group that is being copied gets its links last, so each is counted with its target.
        expected.add(Reach::Wide, LINK_SIZE);
        let Some(links) = &self.links else { return };
        expected.add(Reach::Wide, links.new_names().map(|name| name.len() as u64).sum());
        let count = links.new_names().len();
        if count > MAX_COMPACT {
            expected.add(Reach::Wide, DENSE_SIZE + DENSE_LINK_SIZE * count as u64);
        }
    }
}
