//! The attributes, types, lengths and units of a group of events.

use h5lite::{Dataset, Group, Severity};

use super::{check_conversion, expect_text, expect_texts, expect_type, expect_units, values};
use crate::Report;
use crate::events::contract::{self, FACTOR, Member};
use crate::events::read::{find, has, name_of, optional_dataset};
use crate::events::{Events, Layout, Size, Stream};

pub(super) fn check(group: &Group, report: &mut Report) {
    let Some(layout) = find::event_layout(group) else { return };
    let stream = Stream::named(name_of(group.path())).unwrap_or(Stream::Hits);
    let before = report.findings.len();
    check_attributes(group, layout, stream, report);
    let rows = group.dataset(layout.tof()).ok().map(|tof| tof.len());
    for member in layout.members(stream) {
        match report.take(optional_dataset(group, member.name)) {
            Some(Some(dataset)) => check_member(&dataset, &member, layout, rows, report),
            // NeXus itself requires nothing, and a monitor's events have no ids.
            Some(None) if member.is_required && (layout.is_rustpix() || member.name == layout.tof()) => {
                report.error("missing", group.path(), format!("it has no {}", member.name));
            }
            _ => {}
        }
    }
    check_others(group, layout, stream, rows, report);
    // Reading meets the same faults again and words them differently, so only new ones are added.
    let mut later = Report::new(report.kind);
    if let Some(events) = later.take(Events::new(group)) {
        values::check(&events, &mut later);
    }
    let named =
        Vec::from_iter(report.findings[before..].iter().filter(|it| it.severity == Severity::Error).cloned());
    let is_new = |finding: &h5lite::Finding| {
        let is_said = |said: &h5lite::Finding| match said.code {
            "missing" => finding.code == "not-found",
            "length" | "units" => said.object == finding.object && finding.code != "pixel",
            _ => false,
        };
        !named.iter().any(is_said)
    };
    report.findings.extend(later.findings.into_iter().filter(is_new));
    report.notes.append(&mut later.notes);
}

fn check_attributes(group: &Group, layout: Layout, stream: Stream, report: &mut Report) {
    if !find::is_embedded(group) {
        expect_text(group, "NX_class", layout.class(), "class", report);
    }
    if layout == Layout::A {
        expect_text(group, "signal", "tof", "signal", report);
        expect_texts(group, "axes", &["event"], "axes", report);
    }
    if layout == Layout::B {
        for name in Size::ATTRIBUTES.into_iter().filter(|&name| group.attr(name).is_err()) {
            report.error(
                "size",
                group.path(),
                format!("it has no {name}, without which its ids mean nothing"),
            );
        }
        if stream == Stream::Neutrons && group.attr(FACTOR).is_err() {
            report.warning("size", group.path(), format!("it has no {FACTOR}"));
        }
    }
    if layout.is_rustpix() {
        check_conversion(group, report);
    }
}

/// Checks what no single member shows. Layout B has both `x` and `y` or neither. Layout A is a table, so
/// even a column that it does not define must have a row for each event.
fn check_others(group: &Group, layout: Layout, stream: Stream, rows: Option<u64>, report: &mut Report) {
    if layout == Layout::B && has(group, "x") != has(group, "y") {
        report.error("missing", group.path(), "it has only one of x and y");
    }
    if layout != Layout::A {
        return;
    }
    let members = layout.members(stream);
    for link in group.links().unwrap_or_default() {
        let is_added = members.iter().all(|member| member.name != link.name());
        if let Ok(dataset) = group.dataset(link.name_bytes())
            && is_added
            && let Some(rows) = rows
            && dataset.shape().len() == 1
            && dataset.len() != rows
        {
            report.error(
                "length",
                dataset.path(),
                format!("it has {} rows, but tof has {rows}", dataset.len()),
            );
        }
    }
}

fn check_member(dataset: &Dataset, member: &Member, layout: Layout, rows: Option<u64>, report: &mut Report) {
    match (dataset.shape(), rows) {
        (&[length], Some(rows)) if length != rows && !contract::is_not_by_event(member.name) => {
            let message = format!("it has {length} rows, but {} has {rows}", layout.tof());
            report.error("length", dataset.path(), message);
        }
        ([_], _) => {}
        (shape, _) => report.error("length", dataset.path(), format!("it has {} axes, not one", shape.len())),
    }
    // Facilities choose their own types and units. Whether those can be read shows later.
    if layout.is_rustpix() {
        let is_early_position =
            layout == Layout::B && matches!(member.name, "x" | "y") && dataset.datatype().size() == 2;
        let data_type = if is_early_position { &arrow_schema::DataType::UInt16 } else { &member.data_type };
        expect_type(dataset, data_type, report);
        expect_units(dataset, member.units, report);
    }
}
