//! What only reading every event shows: pulses, pixels and times.

use arrow_array::cast::AsArray;
use arrow_array::types::UInt64Type;
use h5lite::{Finding, Group, Result};

use crate::Report;
use crate::events::read::columns::{Source, Stored};
use crate::events::read::pixels::{Pixels, Strays};
use crate::events::read::pulses::Pulses;
use crate::events::read::{entry_of, find};
use crate::events::units::TICK_NS;
use crate::events::{Events, Layout};

pub(super) fn check(events: &Events, report: &mut Report) {
    let has_pulses = check_pulses(events, report);
    for path in events.times_without_units() {
        report.warning("units", path, "it has no units attribute, so its times could be in any unit");
    }
    for column in &events.columns {
        let needs_reading = match &column.source {
            Ok(Source::PulseTime { .. }) => has_pulses,
            Ok(source) => matches!(source, Source::Time(_) | Source::Ticks(_)),
            // That is a fault of the pulses or of the times of flight.
            Err(_) if column.name == "timestamp" && events.pulses.is_some() => false,
            Err(_) => true,
        };
        if needs_reading {
            report.take(read_column(events, &column.name));
        }
    }
    for check in [check_pixels, check_ticks, check_timestamps] {
        let outcome = check(events, report);
        report.take(outcome);
    }
}

/// Reads a column through, only to find its faults.
fn read_column(events: &Events, name: &str) -> Result<()> {
    for batch in events.select(&[name])?.batches()? {
        batch?;
    }
    Ok(())
}

/// Returns whether there are sound pulses.
fn check_pulses(events: &Events, report: &mut Report) -> bool {
    let outcome = match &events.pulses {
        None => return false,
        Some(Ok(pulses)) => read_pulses(events, pulses, report),
        Some(Err(fault)) => Err(fault.clone()),
    };
    let Err(fault) = outcome else { return true };
    let finding = Finding::from(fault);
    if finding.code == "corrupt" && finding.object.ends_with("/event_index") {
        report.findings.push(Finding::error("pulse-index", &finding.object, finding.message));
    } else {
        report.findings.push(finding);
    }
    false
}

fn read_pulses(events: &Events, pulses: &Pulses, report: &mut Report) -> Result<()> {
    let mut last_time = None;
    let mut early = Faulty::default();
    for (number, pulse) in pulses.iter().enumerate() {
        let (_, time) = pulse?;
        let is_signed = pulses.times.as_ref().is_some_and(|times| times.signed);
        let time = if is_signed { i128::from(time.cast_signed()) } else { i128::from(time) };
        if last_time.is_some_and(|before| time < before) {
            early.add(|| format!("pulse {number} is at {time} ns"));
        }
        last_time = Some(time);
    }
    if let Some(message) = early.message("which is earlier than the one before")
        && let Some(times) = &pulses.times
    {
        report.warning("times", times.stored.dataset.path(), message);
    }
    if events.layout() == Layout::B && pulses.len() == 1 && last_time == Some(0) {
        let note = "has one pulse at time 0, which rustpix also writes where absolute times are lost";
        report.notes.push(format!("{} {note}", events.path()));
    }
    if events.layout() == Layout::B && pulses.index.len() != pulses.len() {
        let message = "it has a closing entry, which layout B has not";
        report.error("pulse-index", pulses.index.dataset.path(), message);
    }
    Ok(())
}

/// How many events have some fault, and the first of them.
#[derive(Default)]
struct Faulty {
    count: u64,
    first: Option<String>,
}

impl Faulty {
    fn add(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(describe);
    }

    fn message(self, what: &str) -> Option<String> {
        let more =
            if self.count > 1 { format!(", and so for {} more", self.count - 1) } else { String::new() };
        Some(format!("{}, {what}{more}", self.first?))
    }
}

fn check_pixels(events: &Events, report: &mut Report) -> Result<()> {
    let Some(Ok(pixels)) = &events.pixels else { return Ok(()) };
    let Some(size) = events.size() else {
        report
            .notes
            .push(format!("{} does not tell the size of its detector, so any pixel passes", events.path()));
        for rows in events.stretches()? {
            pixels.read(&rows, Strays::Refuse)?;
        }
        return Ok(());
    };
    let ids = events.group.dataset("event_id").and_then(|ids| Stored::new(ids, Some(events.len()))).ok();
    let ids = ids.filter(|_| events.layout() == Layout::B && matches!(pixels, Pixels::Positions(..)));
    let mut outside = Faulty::default();
    let mut mismatched = Faulty::default();
    for rows in events.stretches()? {
        let [x, y] = pixels.read(&rows, Strays::PutOutside)?;
        let ids = ids.as_ref().map(|ids| ids.dataset.slice(rows.clone())?.read::<i64>()).transpose()?;
        for (at, (&x, &y)) in x.values().iter().zip(y.values()).enumerate() {
            let row = rows.start + at as u64;
            if x == u16::MAX || y == u16::MAX {
                outside.add(|| format!("event {row} has no pixel"));
            } else if !size.contains(x, y) {
                outside.add(|| format!("event {row} is at ({x}, {y})"));
            } else if let Some(id) = ids.as_ref().map(|ids| ids[at])
                && id != i64::from(y) * i64::from(size.width) + i64::from(x)
            {
                mismatched.add(|| format!("event {row} has the id {id} at ({x}, {y})"));
            }
        }
    }
    if let Some(message) = outside.message(&format!("which is not on the {size} detector")) {
        // A facility's bank may have the events of a monitor too, and its size may only be our guess.
        if events.layout() == Layout::Other {
            report.warning("pixel", events.path(), message);
        } else {
            report.error("pixel", events.path(), message);
        }
    }
    if let Some(message) = mismatched.message("which is not y * x_size + x") {
        report.error("pixel", &format!("{}/event_id", events.path()), message);
    }
    Ok(())
}

fn check_ticks(events: &Events, report: &mut Report) -> Result<()> {
    if events.layout() != Layout::B {
        return Ok(());
    }
    let Ok(tof) = &events.tof else { return Ok(()) };
    let mut uneven = Faulty::default();
    for rows in events.stretches()? {
        for (row, time) in
            rows.clone().zip(tof.read(&rows)?.values()).filter(|(_, it)| !it.is_multiple_of(TICK_NS))
        {
            uneven.add(|| format!("event {row} has {time} ns"));
        }
    }
    if let Some(message) = uneven.message("which is none of rustpix's multiples of 25") {
        report.warning("ticks", tof.stored.dataset.path(), message);
    }
    Ok(())
}

fn check_timestamps(events: &Events, report: &mut Report) -> Result<()> {
    if events.layout() != Layout::A {
        return Ok(());
    }
    // If either column is missing or faulty, that has a finding already.
    let Ok(batches) = events.select(&["tof", "timestamp"]).and_then(|both| both.batches()) else {
        return Ok(());
    };
    let mut early = Faulty::default();
    let mut rows = 0u64..;
    for batch in batches {
        let batch = batch?;
        let [tofs, stamps] = [0, 1].map(|at| batch.column(at).as_primitive::<UInt64Type>().values());
        for ((_, stamp), row) in
            tofs.iter().zip(stamps).zip(&mut rows).filter(|((tof, stamp), _)| stamp < tof)
        {
            early.add(|| format!("event {row} is at {stamp} ns"));
        }
    }
    if let Some(message) = early.message("which is less than its time of flight") {
        report.warning("times", &format!("{}/timestamp", events.path()), message);
    }
    Ok(())
}

/// Layout C and the facility whose form it has say how many events each bank has, and all of them together.
pub(super) fn check_totals(groups: &[Group], report: &mut Report) {
    let mut check = |holder: &Group, events: u64| {
        let Ok(total) = holder.dataset("total_counts") else { return };
        if let Some(stated) = report.take(total.read_scalar::<u64>()).filter(|&stated| stated != events) {
            report.error("total", total.path(), format!("it is {stated}, but there are {events} events"));
        }
    };
    let banks = groups.iter().filter(|group| entry_of(group).is_some_and(|entry| find::is_sns_entry(&entry)));
    let banks =
        Vec::from_iter(banks.filter_map(|bank| Some((bank, bank.dataset(Layout::C.tof()).ok()?.len()))));
    for (bank, events) in &banks {
        check(bank, *events);
    }
    // With several groups, only the facility knows which of them the entry's total counts.
    if groups.len() == 1
        && let [(bank, events)] = &banks[..]
        && let Some(entry) = entry_of(bank)
    {
        check(&entry, *events);
    }
}
