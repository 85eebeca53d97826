//! What a table says besides its values: units, the names of a matrix's columns, and the text round it.

use arrow_schema::Schema;

use super::Import;
use super::target::Target;
use crate::Result;
use crate::error::ensure;
use crate::input::LeftOut;

const UNITS: &str = "units";

/// What goes to the attributes of the dataset.
#[derive(Default)]
pub(super) struct Surroundings<'a> {
    pub left_out: &'a [LeftOut],
    pub has_names: bool,
}

/// The units of each column in the stored order, which are empty where it has none.
fn units(schema: &Schema, target: &Target) -> Vec<String> {
    let of = |column: usize| schema.field(column).metadata().get(UNITS).cloned().unwrap_or_default();
    target.slots.iter().map(|slot| of(slot.column)).collect()
}

/// Rows in other units than those before would be silently wrong.
pub(super) fn expect_same_units(import: &Import, schema: &Schema, target: &Target) -> Result<()> {
    let read = || import.writer.snapshot()?.dataset(&import.path)?.attr(UNITS)?.read::<String>();
    let mut stored = read().unwrap_or_default();
    if target.is_matrix() && stored.len() == 1 {
        stored = vec![stored[0].clone(); target.slots.len()];
    }
    if stored.len() != target.slots.len() {
        return Ok(());
    }
    for ((slot, given), stored) in target.slots.iter().zip(units(schema, target)).zip(stored) {
        let agrees = given == stored || given.is_empty() || stored.is_empty();
        ensure!(
            agrees,
            Mismatch,
            "column {:?} is in {given}, but {} has it in {stored}",
            slot.name,
            import.dataset_name()
        );
    }
    Ok(())
}

/// Call this before any row is added.
pub(super) fn write(
    import: &mut Import,
    schema: &Schema,
    target: &Target,
    around: &Surroundings,
) -> Result<()> {
    let Import { writer, path, existing, .. } = import;
    let suffix = match existing {
        Some(_) => format!("_from_row_{}", writer.shape(&path)?[0]),
        None => String::new(),
    };
    for part in around.left_out {
        writer.set_attr(&path, format!("{}{suffix}", part.part.attribute()), part.text.as_str())?;
    }
    if existing.is_some() {
        return Ok(());
    }
    let units = units(schema, target);
    if target.is_matrix() && around.has_names {
        writer.set_attr_list(
            &path,
            "columns",
            &Vec::from_iter(target.slots.iter().map(|slot| slot.name.as_str())),
        )?;
    }
    if units.iter().all(String::is_empty) {
        return Ok(());
    }
    if target.is_matrix() && units.iter().all(|own| *own == units[0]) {
        return Ok(writer.set_attr(&path, UNITS, units[0].as_str())?);
    }
    Ok(writer.set_attr_list(&path, UNITS, &units)?)
}
