//! `labarc cat` and `labarc export` on a group of events.

use anyhow::Result;
use h5lite::ObjectKind;
use labarc_schemas::events::Events;
use labarc_tables::Format;
use labarc_tables::parts::write_json_rows;

use super::ranges::RowRange;
use crate::app::App;
use crate::commands::DataArgs;
use crate::commands::cat::Form;
use crate::lookup::Target;
use crate::new_file::NewFile;
use crate::print;
use crate::terminal::{self, Progress, text};

const SHOWN_ROWS: usize = 20;

/// The events that the arguments choose. Any other slice than a range takes the datasets as they are stored.
pub fn chosen(target: &Target, arguments: &DataArgs) -> Result<Option<Events>> {
    let group = match target {
        Target::Object(object) if object.kind() == ObjectKind::Group => Some(object.clone().into_group()?),
        _ => None,
    };
    let rows = arguments.slice.as_ref().map_or(Ok(RowRange::default()), |slice| slice.text.parse());
    let (Some(group), Ok(rows)) = (group.filter(Events::are_in), rows) else {
        return Ok(None);
    };
    let events = rows.of(&arguments.time_units.apply(Events::new(&group)?)?);
    if let Some(advice) = super::inputs::advice_on_units(&events) {
        terminal::warning(&advice);
    }
    if !arguments.columns.is_empty() {
        return Ok(Some(events.select(&arguments.columns)?));
    }
    if !events.left_out().is_empty() {
        let others = text::shorten(events.left_out().join(", "), 200);
        terminal::warning(&format!(
            "{}: left out, as they are not columns of numbers: {others}",
            group.path()
        ));
    }
    Ok(Some(events))
}

pub fn cat(app: &mut App, events: &Events, form: Form) -> Result<()> {
    let is_cut = form == Form::Summary && events.len() > SHOWN_ROWS as u64;
    let batches = if is_cut { events.rows(..SHOWN_ROWS as u64).batches() } else { events.batches() }?;
    let schema = batches.schema();
    let batches = batches.map(|batch| Ok(batch?));
    if form == Form::Json {
        return Ok(write_json_rows(batches, &mut app.out)?);
    }
    if is_cut {
        app.hint(format!("there are {}; see more with --slice or --all", text::count(events.len(), "event")));
    }
    print::batches::print(&schema, batches, None, &mut app.out)?;
    Ok(())
}

pub fn export(events: &Events, format: Format, output: NewFile) -> Result<()> {
    let batches = events.batches()?;
    let schema = batches.schema();
    let (_progress, mut tell) = Progress::told("exporting");
    let mut done = 0;
    let batches = batches.map(|batch| {
        let batch = batch?;
        done += batch.num_rows() as u64;
        tell(done, events.len());
        Ok(batch)
    });
    output.finish(|out| Ok(format.write_batches(schema, batches, out)?))
}
