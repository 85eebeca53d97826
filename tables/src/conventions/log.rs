//! NeXus's `NXlog`: the values of one quantity, each with its time.

use h5lite::{Dataset, Group};

use super::time::{self, Clock};
use crate::text::text_attribute;

pub struct Log {
    /// It has one axis.
    pub time: Dataset,
    /// Its first axis is that of the times, unless the file is damaged.
    pub value: Dataset,
}

impl Log {
    /// `None` unless the group has times and values. Facilities also keep logs in groups of other classes,
    /// which count if their times have an origin.
    pub fn of(group: &Group) -> Option<Self> {
        let time = group.dataset("time").ok().filter(|time| time.shape().len() == 1)?;
        let value = group.dataset("value").ok().filter(|value| !value.shape().is_empty())?;
        let is_log = text_attribute(group, "NX_class").is_some_and(|class| class == "NXlog");
        (is_log || time::origin(&time).is_some()).then_some(Self { time, value })
    }

    pub fn clock(&self) -> Option<Clock> {
        Clock::of(&self.time)
    }
}
