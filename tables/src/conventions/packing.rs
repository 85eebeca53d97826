//! Packed and missing values, as sections 2.5.1 and 8.1 of the CF conventions describe them.

use h5lite::{Class, Dataset, Error, ErrorKind, Result, Value};

const SCALE: &str = "scale_factor";
const OFFSET: &str = "add_offset";
const GAPS: [&str; 2] = ["_FillValue", "missing_value"];

/// How the stored numbers of a dataset stand for real ones.
#[derive(Clone, Debug)]
pub struct Packing {
    scale: Option<f64>,
    offset: Option<f64>,
    /// The stored values that mean "missing", each with the name of its attribute.
    gaps: Vec<(&'static str, Value)>,
    /// Whether the real values are `f32`, as they are if the attributes are.
    pub is_single: bool,
    /// netCDF-3 has no unsigned types, so `_Unsigned` marks them. This is then 2 to the number of bits.
    wrap: Option<i128>,
}

impl Packing {
    /// `None` if the stored numbers are the real ones.
    ///
    /// # Errors
    ///
    /// Fails if `scale_factor` or `add_offset` is not one number.
    pub fn of(dataset: &Dataset) -> Result<Option<Self>> {
        let datatype = dataset.datatype();
        if !matches!(datatype.class(), Class::Integer(_) | Class::Float(_)) {
            return Ok(None);
        }
        let object = dataset.as_object();
        let is_float = matches!(datatype.class(), Class::Float(_));
        let mut is_single = datatype.size() <= if is_float { 4 } else { 2 };
        let mut number = |name: &str| -> Result<Option<f64>> {
            let Some(attribute) = object.optional_attr(name)? else { return Ok(None) };
            let value = attribute.read_scalar::<Value>()?;
            is_single &= matches!(value, Value::Float32(_));
            let no_number =
                || Error::new(ErrorKind::Conversion, "it is not a number").in_object(attribute.path());
            value.as_f64().map(Some).ok_or_else(no_number)
        };
        let scale = number(SCALE)?.filter(|&scale| scale != 1.0);
        let offset = number(OFFSET)?.filter(|&offset| offset != 0.0);
        let mut gaps = Vec::new();
        for name in GAPS {
            let values = object.optional_attr(name)?.map(|it| it.read::<Value>()).transpose()?;
            let is_number = |value: &Value| value.as_f64().is_some_and(|number| !number.is_nan());
            gaps.extend(values.into_iter().flatten().filter(is_number).map(|value| (name, value)));
        }
        let is_unsigned = crate::text::text_attribute(object, "_Unsigned").is_some_and(|it| it == "true");
        let is_signed = matches!(datatype.class(), Class::Integer(layout) if layout.signed);
        let wrap = (is_unsigned && is_signed && datatype.size() <= 8).then(|| 1 << (8 * datatype.size()));
        let is_packed = scale.is_some() || offset.is_some() || !gaps.is_empty() || wrap.is_some();
        Ok(is_packed.then_some(Self { scale, offset, gaps, is_single, wrap }))
    }

    /// Whether more than its missing values differ from what is stored.
    pub fn is_scaled(&self) -> bool {
        self.scale.is_some() || self.offset.is_some()
    }

    /// The attributes that count, as in `scale_factor 0.01, _FillValue -999`.
    pub fn describe(&self) -> String {
        let shown =
            |number: f64| if self.is_single { (number as f32).to_string() } else { number.to_string() };
        let mut parts = Vec::new();
        parts.extend(self.scale.map(|scale| format!("{SCALE} {}", shown(scale))));
        parts.extend(self.offset.map(|offset| format!("{OFFSET} {}", shown(offset))));
        parts.extend(self.gaps.iter().take(GAPS.len()).map(|(name, value)| format!("{name} {value}")));
        parts.extend(self.wrap.map(|_| "_Unsigned".to_owned()));
        parts.join(", ")
    }

    /// The real value, which is NaN where it is missing.
    ///
    /// # Errors
    ///
    /// Fails for an integer that is not scaled, and that a float would round.
    pub fn unpack(&self, stored: &Value) -> Result<Value> {
        let mut number = stored.as_f64().unwrap_or(f64::NAN);
        if self.gaps.iter().any(|(_, gap)| is_same(stored, gap)) {
            number = f64::NAN;
        } else if let Some(whole) = integer(stored) {
            let whole = self.wrap.map_or(whole, |wrap| whole.rem_euclid(wrap));
            number = whole as f64;
            if number as i128 != whole && self.scale.is_none() {
                return Err(Error::new(ErrorKind::Conversion, format!("unpacking would round {whole}")));
            }
        }
        let scale = self.scale.unwrap_or(1.0);
        // Adding -0.0 leaves every number as it is, even the other zero.
        let offset = self.offset.unwrap_or(-0.0);
        Ok(if self.is_single {
            Value::Float32(number as f32 * scale as f32 + offset as f32)
        } else {
            Value::Float(number * scale + offset)
        })
    }
}

fn integer(value: &Value) -> Option<i128> {
    match *value {
        Value::Int(whole) => Some(whole),
        Value::UInt(whole) => whole.try_into().ok(),
        _ => None,
    }
}

/// The attribute often has a wider type than the values.
fn is_same(stored: &Value, gap: &Value) -> bool {
    match (stored, integer(stored).zip(integer(gap))) {
        (_, Some((stored, gap))) => stored == gap,
        (Value::Float32(stored), _) => gap.as_f64().is_some_and(|gap| gap as f32 == *stored),
        _ => stored.as_f64() == gap.as_f64(),
    }
}
