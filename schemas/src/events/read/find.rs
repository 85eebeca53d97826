//! Tells event groups and histograms by their structure.

use std::collections::{HashMap, VecDeque};

use h5lite::{Error, File, Group, LinkTarget, Object};

use super::{entry_of, has, name_of, text};
use crate::events::contract::{ENTRY, Layout, Stream, VERSION_ATTRIBUTE};

/// Telling a file's kind must be quick, however many links it has.
const LINKS_TO_DETECT: usize = 2000;

pub(in crate::events) fn claims_rustpix(file: &File) -> bool {
    matches!(file.optional_attr(VERSION_ATTRIBUTE), Ok(Some(_)))
}

/// Whether the group has a name that only rustpix's groups have, in a file that claims to be rustpix's.
fn is_in_place(group: &Group, name: &str) -> bool {
    group.path() == format!("{ENTRY}/{name}") && group.file().is_ok_and(|file| claims_rustpix(&file))
}

/// `None` unless the group holds events.
pub(in crate::events) fn event_layout(group: &Group) -> Option<Layout> {
    let is_rustpix = Stream::named(name_of(group.path())).is_some_and(|it| is_in_place(group, it.name()));
    let is_by_pulse = match text(group, "NX_class").as_deref() {
        Some("NXevent_data") => !(is_rustpix && has(group, "tof") && !has(group, "event_time_offset")),
        // Some facilities put the datasets of the events straight into their detector.
        Some("NXdetector" | "NXmonitor") if has(group, "event_time_offset") => true,
        _ => is_rustpix && has(group, "event_time_offset") && !has(group, "tof"),
    };
    if !is_by_pulse {
        let is_table = || text(group, "signal").is_some_and(|it| it == "tof") && has(group, "timestamp");
        return (is_rustpix || is_table()).then_some(Layout::A);
    }
    // The facility itself has a dataset of this name, and only rustpix an attribute.
    let definition = || text(&*entry_of(group)?, "definition");
    Some(if is_rustpix || group.attr("x_size").is_ok() {
        Layout::B
    } else if definition().is_some_and(|definition| definition == "NXsnsevent") {
        Layout::C
    } else {
        Layout::Other
    })
}

/// Whether an entry is in the form of the Spallation Neutron Source, be it from there or from rustpix.
pub(in crate::events) fn is_sns_entry(entry: &Group) -> bool {
    let definition =
        text(entry, "definition").or_else(|| entry.dataset("definition").ok()?.read_scalar().ok());
    definition.is_some_and(|definition| definition == "NXsnsevent")
}

/// Whether the events are only some of the members of their group.
pub(in crate::events) fn is_embedded(group: &Group) -> bool {
    text(group, "NX_class").is_some_and(|class| class == "NXdetector" || class == "NXmonitor")
}

/// Whether two groups have the very same times of flight, as a bank and its detector often have.
pub(in crate::events) fn share_events(a: &Group, b: &Group) -> bool {
    let times = |group: &Group| group.object("event_time_offset").ok();
    times(a).is_some_and(|ours| Some(ours) == times(b))
}

/// `None` unless the group is a histogram of rustpix's.
pub(in crate::events) fn histogram_layout(group: &Group) -> Option<Layout> {
    let [a, b] = [Layout::A, Layout::B].map(|layout| has(group, layout.tof_axis()));
    let is_histogram = has(group, "counts") && has(group, "rot_angle") && (a || b);
    let is_b = !a && (b || group.attr("time_of_flight_indices").is_ok());
    (is_histogram || is_in_place(group, "histogram")).then_some(if is_b { Layout::B } else { Layout::A })
}

/// The groups where NeXus puts events, each under one path.
#[derive(Clone, Debug, Default)]
pub(in crate::events) struct Found {
    pub events: Vec<Group>,
    pub histograms: Vec<Group>,
    /// Why there may be more.
    pub faults: Vec<Error>,
}

impl Found {
    pub fn search(file: &File, links_left: usize) -> Self {
        let mut found = Self::search_all(file, links_left);
        let times = |group: &Group| group.object("event_time_offset").ok();
        let mut seen =
            Vec::from_iter(found.events.iter().filter(|group| !is_embedded(group)).filter_map(times));
        found.events.retain(|group| match times(group).filter(|_| is_embedded(group)) {
            Some(own) if seen.contains(&own) => false,
            own => {
                seen.extend(own);
                true
            }
        });
        found
    }

    fn search_all(file: &File, mut links_left: usize) -> Self {
        let mut found = Self::default();
        // Objects in different files can have the same address, so each address has a list.
        let mut seen = HashMap::<u64, Vec<Object>>::new();
        let mut queue = VecDeque::from_iter(file.group(ENTRY).into_iter().chain([Group::clone(file)]));
        for group in &queue {
            seen.entry(group.address()).or_default().push(Object::clone(group));
        }
        while let Some(parent) = queue.pop_front() {
            let mut links = match parent.links() {
                Ok(links) => links,
                Err(fault) => {
                    found.faults.push(fault);
                    continue;
                }
            };
            // NeXus often has a further link, such as `data`, which must not give a group its name.
            links.sort_by_key(|link| {
                (!is_expected_name(&link.name()), matches!(link.target(), LinkTarget::Soft(_)))
            });
            for link in links {
                let Some(left) = links_left.checked_sub(1) else { return found };
                links_left = left;
                let object = match parent.follow(&link) {
                    Ok(object) => object,
                    Err(fault) => {
                        if is_expected_name(&link.name()) {
                            found.faults.push(fault);
                        }
                        continue;
                    }
                };
                let Ok(group) = object.into_group() else { continue };
                let at_address = seen.entry(group.address()).or_default();
                if at_address.contains(&group) {
                    continue;
                }
                at_address.push(Object::clone(&group));
                if event_layout(&group).is_some() {
                    queue.extend(is_embedded(&group).then(|| group.clone()));
                    found.events.push(group);
                } else if histogram_layout(&group).is_some() {
                    found.histograms.push(group);
                } else if may_hold_events(&group) {
                    queue.push_back(group);
                }
            }
        }
        found
    }
}

/// Whether a link of this name is expected to lead to events or their histogram.
fn is_expected_name(name: &str) -> bool {
    Stream::named(name).is_some() || name.ends_with("_events") || matches!(name, "histogram" | "entry")
}

fn may_hold_events(group: &Group) -> bool {
    let classes = ["NXentry", "NXsubentry", "NXinstrument", "NXdetector", "NXmonitor"];
    text(group, "NX_class").is_some_and(|class| classes.contains(&class.as_str()))
}

pub(crate) fn is_neutron_file(file: &File) -> bool {
    if claims_rustpix(file) {
        return true;
    }
    let found = Found::search(file, LINKS_TO_DETECT);
    !found.events.is_empty() || !found.histograms.is_empty()
}
