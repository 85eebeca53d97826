//! Names references by their targets, since an address means nothing outside its file.

use h5lite::{Dataset, File, Reference, Result, Value};

use super::text::join;
use crate::error::ensure;

/// A few bytes can describe a region of any number of boxes.
const MAX_BOXES: usize = 100_000;

pub fn name_all(file: &File, value: &mut Value) -> Result<()> {
    match value {
        Value::Reference(reference) => name(file, reference).map(|name| *value = Value::String(name)),
        Value::List(items) => items.iter_mut().try_for_each(|item| name_all(file, item)),
        Value::Compound(fields) => fields.iter_mut().try_for_each(|(_, field)| name_all(file, field)),
        _ => Ok(()),
    }
}

/// What a never-written element reads as, with its references named.
pub fn fill_value(file: &File, dataset: &Dataset) -> Result<Value> {
    let mut value = dataset.fill_value()?;
    name_all(file, &mut value).map(|()| value)
}

/// `/path`, `/path@attribute` or `/path[0:2,1:3]`, with `#address` where no path is known.
fn name(file: &File, reference: &Reference) -> Result<String> {
    let Some(address) = reference.address() else { return Ok(String::new()) };
    let by_address = || format!("{}#{address}", reference.file().unwrap_or_default());
    let object = file.path_of(reference).unwrap_or_else(by_address);
    let attribute = reference.attribute().map(|name| format!("@{name}"));
    Ok(object + &attribute.or(region(file, reference)?).unwrap_or_default())
}

fn region(file: &File, reference: &Reference) -> Result<Option<String>> {
    if reference.region(&[]).is_none() {
        return Ok(None);
    }
    let dataset = file.dereference(reference)?.into_dataset()?;
    let boxes = reference.region(dataset.shape()).into_iter().flatten().take(MAX_BOXES + 1);
    let boxes = boxes.map(|axes| join(axes.iter().map(|axis| format!("{}:{}", axis.start, axis.end)), ","));
    let boxes: Vec<_> = boxes.collect();
    ensure!(
        boxes.len() <= MAX_BOXES,
        Limit,
        "a region has more than {MAX_BOXES} parts, which is too many to list"
    );
    Ok(Some(format!("[{}]", boxes.join("; "))))
}
