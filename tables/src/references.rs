//! Names references by their targets, since an address means nothing outside its file.

use h5lite::{Dataset, Error, ErrorKind, File, Reference, Result, Value};

use crate::text::join;

/// A few bytes can describe a region of any number of boxes.
const MAX_BOXES: usize = 100_000;

/// Replaces each reference within `value` by its name.
pub fn name_all(file: &File, value: &mut Value) -> Result<()> {
    match value {
        Value::Reference(reference) => *value = Value::String(name(file, reference)?),
        Value::List(items) => {
            for item in items {
                name_all(file, item)?;
            }
        }
        Value::Compound(fields) => {
            for (_, field) in fields {
                name_all(file, field)?;
            }
        }
        _ => {}
    }
    Ok(())
}

/// What a never-written element reads as, with its references named.
pub fn fill_value(file: &File, dataset: &Dataset) -> Result<Value> {
    let mut value = dataset.fill_value()?;
    name_all(file, &mut value)?;
    Ok(value)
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
    let mut boxes = Vec::new();
    for axes in reference.region(dataset.shape()).into_iter().flatten() {
        if boxes.len() == MAX_BOXES {
            let message = format!("a region has more than {MAX_BOXES} parts, which is too many to list");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        boxes.push(join(axes.iter().map(|axis| format!("{}:{}", axis.start, axis.end)), ","));
    }
    Ok(Some(format!("[{}]", boxes.join("; "))))
}
