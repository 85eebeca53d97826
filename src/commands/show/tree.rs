//! What lies below a group: counted in full, and drawn as far as it fits a few screens.

use std::fmt;

use anyhow::Result;
use h5lite::{Entry, EntryKind, File, Group, Object};
use labarc_tables::parts::Variable;
use serde::Serialize;

use super::section;
use crate::app::App;
use crate::print;
use crate::print::grid::Cell;
use crate::print::listing::{Kind, Listing};
use crate::terminal::{DIM, PLAIN, text};

const MAX_ENTRIES: usize = 100;
/// How many attributes are drawn of a group that holds nothing else.
const MAX_ATTRIBUTES: usize = 12;

pub struct Tree {
    pub counts: Counts,
    /// The nodes that some cut keeps, in the order of the walk.
    nodes: Vec<Node>,
    /// The cuts that are not yet too large, the most generous first, with how much each keeps.
    cuts: Vec<(Cut, usize)>,
}

struct Node {
    entry: Entry,
    listing: Listing,
    place: Place,
    children: usize,
}

#[derive(Clone, Copy)]
struct Place {
    depth: usize,
    /// The latest position among its siblings that it or one of its ancestors has.
    rank: usize,
}

/// How many levels are drawn, and how many entries of each group.
#[derive(Clone, Copy)]
struct Cut {
    depth: usize,
    siblings: usize,
}

impl Cut {
    /// Large groups tend to repeat themselves, so they shrink before the depth does.
    fn choices() -> impl Iterator<Item = Self> {
        let narrower = [MAX_ENTRIES, 50, 20, 10].map(|siblings| Self { depth: MAX_ENTRIES, siblings });
        let shallower = (1..=8).rev().flat_map(|depth| [20, 10, 5].map(|siblings| Self { depth, siblings }));
        narrower.into_iter().chain(shallower)
    }

    fn keeps(self, place: Place) -> bool {
        place.depth <= self.depth && place.rank < self.siblings
    }
}

/// A group on the way to the current entry.
struct Ancestor {
    rank: usize,
    children: usize,
    node: Option<usize>,
}

impl Tree {
    pub fn read(app: &mut App, group: &Group) -> Self {
        let cuts = Cut::choices().map(|cut| (cut, 0)).collect();
        let mut tree = Self { counts: Counts::default(), nodes: Vec::new(), cuts };
        let mut ancestors = Vec::new();
        for entry in group.walk() {
            let found = entry.and_then(|entry| Ok((Listing::of_entry(&entry)?, entry)));
            let Some((listing, entry)) = app.or_report(found) else { continue };
            let mut place = Place { depth: entry.depth(), rank: 0 };
            ancestors.truncate(place.depth);
            if let Some(Ancestor { rank, children, node }) = ancestors.last_mut() {
                tree.counts.add(&listing.kind);
                place.rank = (*rank).max(*children);
                *children += 1;
                if let Some(node) = *node {
                    tree.nodes[node].children = *children;
                }
            }
            let node = tree.offer(Node { entry, listing, place, children: 0 });
            ancestors.push(Ancestor { rank: place.rank, children: 0, node });
        }
        tree
    }

    /// Stores the node only if it may be drawn, so that memory does not grow with the file.
    fn offer(&mut self, node: Node) -> Option<usize> {
        self.cuts.retain_mut(|(cut, kept)| {
            *kept += usize::from(cut.keeps(node.place));
            *kept <= MAX_ENTRIES
        });
        if !self.cuts.iter().any(|(cut, _)| cut.keeps(node.place)) {
            return None;
        }
        self.nodes.push(node);
        Some(self.nodes.len() - 1)
    }

    pub fn print(&self, app: &mut App, file: &File) -> Result<()> {
        let Some(&(cut, kept)) = self.cuts.first() else { return Ok(()) };
        if kept as u64 <= self.counts.total() {
            app.hint("the tree is cut short; `labarc ls -r` lists all of it".to_owned());
        }
        let mut rows = Vec::new();
        let mut nodes = self.nodes.iter().filter(|node| cut.keeps(node.place));
        if let Some(top) = nodes.next() {
            Drawing { app, file, cut, rows: &mut rows }.children(top, "", &mut nodes);
        }
        Ok(section("Contents", rows, &mut app.out)?)
    }
}

struct Drawing<'a> {
    app: &'a mut App,
    file: &'a File,
    cut: Cut,
    rows: &'a mut Vec<Vec<Cell>>,
}

impl Drawing<'_> {
    fn children<'n>(&mut self, parent: &Node, lines: &str, nodes: &mut impl Iterator<Item = &'n Node>) {
        let room = if parent.place.depth < self.cut.depth { self.cut.siblings } else { 0 };
        // This gives the lines beside the child at a position, and those below it.
        let branch = |position: usize| match parent.place.depth {
            0 => ("", ""),
            _ if position + 1 == parent.children => ("└─ ", "   "),
            _ => ("├─ ", "│  "),
        };
        for position in 0..parent.children.min(room) {
            let Some(node) = nodes.next() else { return };
            let (beside, below) = branch(position);
            self.row(node, &format!("{lines}{beside}"));
            if node.children == 0 && matches!(node.listing.kind, Kind::Group) {
                self.attributes(node, &format!("{lines}{below}"));
            }
            self.children(node, &format!("{lines}{below}"), nodes);
        }
        if parent.children > room {
            let (beside, _) = branch(parent.children - 1);
            let more = format!("{lines}{beside}... {} more", parent.children - room);
            self.rows.push(vec![Cell::new(DIM, &more)]);
        }
    }

    fn row(&mut self, node: &Node, lines: &str) {
        let mut cells = node.listing.cells(&format!("{lines}{}", node.entry.name()));
        if let EntryKind::Object(object) = node.entry.kind() {
            cells.extend(self.note(object).map(|note| Cell::new(PLAIN, &text::shorten(note, 60))));
        }
        self.rows.push(cells);
    }

    /// Formats such as ODIM keep all their settings in groups that would otherwise look empty.
    fn attributes(&mut self, node: &Node, lines: &str) {
        let EntryKind::Object(group) = node.entry.kind() else { return };
        let mut all = super::attributes::readable(self.app, self.file, group);
        all.retain(|attribute| attribute.name != "NX_class");
        for (position, attribute) in all.iter().enumerate().take(MAX_ATTRIBUTES) {
            let beside = if position + 1 == all.len() { "└─ " } else { "├─ " };
            let value =
                self.app.or_report(print::one_line(attribute)).unwrap_or_else(|| "(unreadable)".into());
            let line = format!("{lines}{beside}@{} = {}", attribute.name, text::shorten(value, 60));
            self.rows.push(vec![Cell::new(PLAIN, &line)]);
        }
        if all.len() > MAX_ATTRIBUTES {
            self.rows
                .push(vec![Cell::new(DIM, &format!("{lines}└─ ... {} more", all.len() - MAX_ATTRIBUTES))]);
        }
    }

    /// What a reader would look up next: a group's NeXus class, or a dataset's lone value and units.
    fn note(&mut self, object: &Object) -> Option<String> {
        let Ok(dataset) = object.clone().into_dataset() else {
            return object.attr("NX_class").and_then(|class| class.read_scalar()).ok();
        };
        let variable = Variable::dataset(self.file, &dataset);
        if variable.is_bare_dimension() {
            return Some("only a netCDF dimension".into());
        }
        if matches!(variable.packing(), Ok(Some(packing)) if packing.is_scaled()) {
            return Some(variable.units.map_or("packed".into(), |units| format!("packed [{units}]")));
        }
        let value = if variable.len() == 1 { self.app.or_report(print::one_line(&variable)) } else { None };
        match (value, variable.units) {
            (Some(value), Some(units)) => Some(format!("= {value} {units}")),
            (Some(value), None) => Some(format!("= {value}")),
            (None, units) => units.map(|units| format!("[{units}]")),
        }
    }
}

/// What lies below a group, without the group itself.
#[derive(Default, Serialize)]
pub struct Counts {
    groups: u64,
    datasets: u64,
    datatypes: u64,
    /// Soft, external, user-defined and further hard links.
    links: u64,
}

impl Counts {
    fn add(&mut self, kind: &Kind) {
        match kind {
            Kind::Group => self.groups += 1,
            Kind::Dataset(_) => self.datasets += 1,
            Kind::Datatype { .. } => self.datatypes += 1,
            _ => self.links += 1,
        }
    }

    fn total(&self) -> u64 {
        self.groups + self.datasets + self.datatypes + self.links
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { groups, datasets, datatypes, links } = *self;
        let counts = [(groups, "group"), (datasets, "dataset"), (datatypes, "datatype"), (links, "link")];
        let counts = counts.into_iter().filter(|&(n, _)| n > 0).map(|(n, noun)| text::count(n, noun));
        if self.total() == 0 { f.write_str("no objects") } else { f.write_str(&text::join(counts, ", ")) }
    }
}
