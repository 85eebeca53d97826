//! NeXus's `detector_number`: the id of each pixel, laid out as the detector is.

use std::sync::Arc;

use h5lite::{Dataset, Group};

use super::find::share_events;
use super::{entry_of, name_of, text};
use crate::events::Size;

const NAME: &str = "detector_number";
/// A table of more pixels would take too much memory.
const MAX_PIXELS: u64 = 1 << 26;

/// The pixels of a detector by their ids.
#[derive(Clone, Debug)]
pub(in crate::events) struct Numbering {
    pub size: Size,
    /// Each id with the index of its pixel, sorted by id.
    pixels: Arc<[(i64, u32)]>,
}

impl Numbering {
    /// That of the detector that a group of events belongs to. The last axis is x, and all others are y.
    /// A list of ids is one row. `None` if there are no ids, or if they cannot be an image.
    pub fn of(events: &Group) -> Option<Self> {
        let ids = find(events).filter(|ids| (1..=MAX_PIXELS).contains(&ids.len()))?;
        let width = ids.shape().last().copied().unwrap_or(1);
        let size = Size::new(width.try_into().ok()?, (ids.len() / width).try_into().ok()?);
        let mut pixels = Vec::from_iter(ids.read::<i64>().ok()?.into_iter().zip(0..));
        pixels.sort_unstable();
        let are_distinct = pixels.windows(2).all(|pair| pair[0].0 != pair[1].0);
        are_distinct.then(|| Self { size, pixels: pixels.into() })
    }

    /// The x and y of an id.
    pub fn pixel(&self, id: i64) -> Option<(u16, u16)> {
        // Most detectors count without gaps, so the id itself tells where to look.
        let guess = id.checked_sub(self.pixels[0].0).and_then(|offset| usize::try_from(offset).ok());
        let (_, index) = match guess.and_then(|at| self.pixels.get(at)).filter(|(found, _)| *found == id) {
            Some(pixel) => *pixel,
            None => self.pixels[self.pixels.binary_search_by_key(&id, |(id, _)| *id).ok()?],
        };
        let width = u32::from(self.size.width);
        Some(((index % width) as u16, (index / width) as u16))
    }
}

/// It is in the group itself, in the detector above it, or in the detector of the instrument that links to
/// the events or has their name.
fn find(events: &Group) -> Option<Dataset> {
    let is_detector = |group: &Group| text(group, "NX_class").is_some_and(|class| class == "NXdetector");
    let (parent, _) = events.path().rsplit_once('/')?;
    let parent = events.file().ok()?.group(parent).ok().filter(is_detector);
    if let Some(own) = [events].into_iter().chain(&parent).find_map(|group| group.dataset(NAME).ok()) {
        return Some(own);
    }
    let subgroups = |group: &Group| {
        let links = group.links().unwrap_or_default();
        Vec::from_iter(links.iter().filter_map(|link| group.follow(link).ok()?.into_group().ok()))
    };
    let is_ours = |detector: &Group| {
        name_of(events.path()).strip_suffix("_events") == Some(name_of(detector.path()))
            || share_events(events, detector)
            || subgroups(detector).iter().any(|inner| share_events(events, inner))
    };
    let instrument = entry_of(events)?.group("instrument").ok()?;
    let mut detectors =
        subgroups(&instrument).into_iter().filter(|it| is_detector(it) && super::has(it, NAME));
    detectors.find(is_ours)?.dataset(NAME).ok()
}
