//! The entry of layout C, which describes its one bank.

use h5lite::{DatasetSpec, Result, Writer};

use super::encode::Encoder;
use crate::events::contract::ENTRY;
use crate::events::venus::{BANK, FirstPulse};

/// The members of the entry that follow from the events.
pub(in crate::events) const TOTALS: [&str; 2] = ["total_counts", "total_pulses"];

fn create_text(writer: &mut Writer, name: &str, text: &str) -> Result<()> {
    let path = format!("{ENTRY}/{name}");
    writer.create_dataset(&path, &DatasetSpec::of::<String>(&[]))?;
    writer.write(&path, &[text])
}

/// As in rustpix, what is not known is empty or zero.
pub(super) fn create_entry(writer: &mut Writer) -> Result<()> {
    writer.set_attr(ENTRY, "definition", "NXsnsevent")?;
    for (name, class) in [("instrument", "NXinstrument"), ("DASlogs", "NXcollection"), ("sample", "NXsample")]
    {
        writer.create_group(format!("{ENTRY}/{name}"))?;
        writer.set_attr(format!("{ENTRY}/{name}"), "NX_class", class)?;
    }
    create_text(writer, "instrument/name", "VENUS")?;
    create_text(writer, "instrument/beamline", "BL10")?;
    for name in ["run_number", "experiment_identifier", "start_time", "end_time", "sample/name"] {
        create_text(writer, name, "")?;
    }
    for name in TOTALS {
        writer.create_dataset(format!("{ENTRY}/{name}"), &DatasetSpec::of::<u64>(&[]))?;
    }
    // rustpix writes scalars, but NeuNorm takes only the facility's lists of one number.
    for (name, units) in [("duration", "second"), ("proton_charge", "picoCoulomb")] {
        writer.create_dataset_from(format!("{ENTRY}/{name}"), &[0.0])?;
        writer.set_attr(format!("{ENTRY}/{name}"), "units", units)?;
    }
    Ok(())
}

pub(super) fn create_bank(writer: &mut Writer) -> Result<()> {
    writer.create_dataset_from(format!("{BANK}/total_counts"), &[0u64])?;
    writer.hard_link(BANK, format!("{ENTRY}/instrument/bank100"))
}

/// Brings the totals and the times up to date. `before` is the encoder as it was before the latest batch.
pub(super) fn update(
    writer: &mut Writer,
    before: &Encoder,
    now: &Encoder,
    origin: Option<&String>,
) -> Result<()> {
    let Some((first, last)) = now.first_pulse.zip(now.last_pulse) else { return Ok(()) };
    let first_pulse = FirstPulse { timestamp: first, origin: origin.cloned() };
    if before.first_pulse.is_none() {
        first_pulse.write(writer)?;
    }
    let pulses = writer.shape(format!("{BANK}/event_index"))?[0];
    writer.write(format!("{BANK}/total_counts"), &[now.rows])?;
    writer.write(format!("{ENTRY}/total_counts"), &[now.rows])?;
    writer.write(format!("{ENTRY}/total_pulses"), &[pulses])?;
    writer.write(format!("{ENTRY}/duration"), &[(last - first) as f64 / 1e9])?;
    if let Some(start) = first_pulse.moment() {
        if before.first_pulse.is_none() {
            writer.write(format!("{ENTRY}/start_time"), &[start.text()])?;
        }
        if let Some(end) = start.after((last - first).into()) {
            writer.write(format!("{ENTRY}/end_time"), &[end.text()])?;
        }
    }
    Ok(())
}
