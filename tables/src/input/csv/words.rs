//! Tells units from the names of columns.

const PREFIXES: [&str; 13] = ["f", "p", "n", "u", "µ", "μ", "m", "c", "d", "h", "k", "M", "G"];
const SYMBOLS: &str = "m g s A K mol Hz N Pa J W C V F Ω ohm Ohm S Wb T H lm lx Bq Gy Sv L l eV bar Torr rad sr \
                       sec M Oe B b psi";
/// These take no prefix, and count in any capitals.
const UNIT_WORDS: &str = "% ° °c °f degc degf degk deg degree degrees celsius kelvin å angstrom angstroms \
                          second seconds min minute minutes h hr hour hours day days volt volts amp amps watt watts \
                          meter meters metre metres micron microns counts count cts cps a.u. a.u au arb arb. \
                          arb.u. units unit ppm ppb rpm db dbm od abs pixel pixels px tick ticks sccm slm atm emu \
                          in ft lb lbf thz %rh %t ts rn microsecond microseconds nanosecond nanoseconds \
                          millisecond milliseconds yr mo dy degt bits none unitless dimensionless";
const USUAL_NAMES: &str = "t x y z v i n r q e f id no index time date day timestamp datetime value values name label \
                           sample channel ch point step temp temperature energy wavelength wl lambda wavenumber \
                           intensity signal counts count voltage current frequency freq pressure position angle \
                           theta amplitude phase error err sigma abs absorbance transmittance mass force field \
                           delay tof tot speed flow power depth distance status comment note";

/// Whether this reads as a unit, such as `mV`, `cm^-1`, `counts/s` or `[a.u.]`.
pub fn is_unit(cell: &str) -> bool {
    let bare = without_brackets(cell);
    if cell.starts_with('[') && bare.len() < cell.len() {
        return true;
    }
    let is_power = |c: char| c.is_ascii_digit() || "^-+⁻¹²³(){}".contains(c);
    let mut factors = bare.split(['/', '*', '·', ' ']).map(|factor| factor.trim_matches(is_power)).peekable();
    let is_simple = |factor: &str| {
        let is_symbol = |symbol: &str| SYMBOLS.split(' ').any(|known| known == symbol);
        is_symbol(factor)
            || PREFIXES.iter().any(|prefix| factor.strip_prefix(prefix).is_some_and(is_symbol))
            || UNIT_WORDS.split(' ').any(|word| word == factor.to_lowercase())
    };
    // Names such as `T1` and `A2` count things, and are no powers.
    let is_numbered =
        bare.len() == 2 && bare.starts_with(char::is_uppercase) && bare.ends_with(char::is_numeric);
    factors.next_if_eq(&"");
    !is_numbered && factors.peek().is_some() && factors.all(is_simple)
}

pub fn without_brackets(cell: &str) -> &str {
    let within = |(open, close)| cell.strip_prefix(open)?.strip_suffix(close);
    [('[', ']'), ('(', ')')].into_iter().find_map(within).map_or(cell, str::trim)
}

/// The units in a name such as `Energy (eV)`, `p [mbar]`, `time/s` or `T / K`.
pub fn units_in(name: &str) -> Option<&str> {
    let at = name.rfind('[').or(name.rfind('(')).filter(|&at| at > 0);
    let bracketed = at.map(|at| &name[at..]).filter(|end| without_brackets(end).len() < end.len());
    // `counts[0]` is an element of an array.
    let bracketed = bracketed.filter(|end| without_brackets(end).parse::<u64>().is_err());
    // `counts/s`, `flow/min` and `dI/dV` are ratios, and no quantities over their units.
    let is_quantity = |(stem, units): &(&str, &str)| {
        stem.len() > 1 && !is_unit(stem) && !stem.ends_with('s') && *stem != "flow" && !units.starts_with('d')
    };
    let divided = name.split_once(" / ").or(name.split_once('/').filter(is_quantity));
    let units = bracketed.or(divided.map(|(_, units)| units)).filter(|units| is_unit(units))?;
    Some(without_brackets(units)).filter(|units| !units.is_empty())
}

/// Whether columns are often called so.
pub fn is_usual_name(cell: &str) -> bool {
    let first_word = cell.split([' ', '_', '(', '[', '/']).next().unwrap_or_default().to_lowercase();
    let stem = first_word.trim_end_matches(|c: char| c.is_ascii_digit());
    units_in(cell).is_some() || USUAL_NAMES.split(' ').any(|name| name == stem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_told_from_names() {
        for unit in
            ["s", "mV", "cm^-1", "1/cm", "counts/s", "(eV)", "[furlong]", "Deg C", "W m-2", "°C", "a.u."]
        {
            assert!(is_unit(unit), "{unit}");
        }
        for name in ["", "t", "v", "time", "sample A", "T1", "(left)", "1"] {
            assert!(!is_unit(name), "{name}");
        }
        let names = ["Energy (eV)", "p [mbar]", "T / K", "price (net)", "x[0]", "(s)"];
        assert_eq!(names.map(units_in), [Some("eV"), Some("mbar"), Some("K"), None, None, None]);
        assert_eq!(["time/s", "counts/s", "dI/dV"].map(units_in), [Some("s"), None, None]);
    }
}
