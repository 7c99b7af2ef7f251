//! Lengths as people type them.

use super::Units;

/// Reads `6`, `6,35mm`, `1/4in` and `1 1/2"`. Returns the number, and the unit if it has one.
pub fn parse(text: &str) -> Option<(f64, Option<Units>)> {
    let text = text.trim().to_lowercase().replace(',', ".");
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !" .+-/".contains(c)).unwrap_or(text.len()));
    let units = match unit.trim_end_matches('.') {
        "" => None,
        "mm" => Some(Units::Mm),
        "in" | "inch" | "inches" | "\"" | "”" | "″" => Some(Units::Inch),
        _ => return None,
    };
    let (sign, digits) = digits.trim().strip_prefix('-').map_or((1.0, digits.trim()), |rest| (-1.0, rest));
    let value = match digits.split_once('/') {
        Some((over, under)) => {
            let (whole, over) = over.rsplit_once([' ', '-']).unwrap_or(("0", over));
            let [whole, over, under] = [whole, over, under].map(|part| part.trim().parse::<u32>().ok().map(f64::from));
            whole? + over? / under?
        }
        None => digits.parse().ok()?,
    };
    // Nobody gives millimetres as a fraction.
    value.is_finite().then_some((sign * value, units.or(digits.contains('/').then_some(Units::Inch))))
}

/// A length that is in `unstated` units unless it names its own.
pub fn length_mm(text: &str, unstated: Units) -> Result<f64, String> {
    let (value, units) = parse(text).ok_or("give a length, such as 6, 6mm, 0.25in or 1/4in")?;
    Ok(value * units.unwrap_or(unstated).in_mm())
}

/// Several of them, with commas, semicolons or spaces between.
pub fn lengths_mm(text: &str, unstated: Units) -> Result<Vec<f64>, String> {
    let is_listed = text.contains([',', ';', ':']) || parse(text).is_some();
    let parts = text.split(|c: char| ",;:".contains(c) || (c == ' ' && !is_listed));
    parts.filter(|part| !part.trim().is_empty()).map(|part| length_mm(part, unstated)).collect()
}

/// A decimal or a fraction at the start of a text, and what follows it.
pub fn leading_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_start();
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || ".-/".contains(c));
    let digits = &text[..text.len() - rest.len()];
    let value = match digits.split_once('/') {
        Some((over, under)) => over.parse::<f64>().ok()? / under.parse::<f64>().ok()?,
        None => digits.parse().ok()?,
    };
    // "1 1/2" is not one inch.
    let is_mixed =
        rest.trim_start().starts_with(|c: char| c.is_ascii_digit()) && rest.split_whitespace().next()?.contains('/');
    (!is_mixed).then_some((value, rest.trim_start()))
}

/// The unit at the start of a text in upper case.
fn leading_unit(text: &str) -> Option<Units> {
    let word = text.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
    if word.starts_with("MM") {
        return Some(Units::Mm);
    }
    let is_marked = text.starts_with(['"', '”', '″']) || text.starts_with("''");
    (is_marked || ["IN", "INCH", "INCHES"].contains(&word)).then_some(Units::Inch)
}

/// The length at the start of a text in upper case, which is in `unstated` units unless it names its own.
pub fn leading_length_mm(text: &str, unstated: Option<Units>) -> Option<f64> {
    let (value, rest) = leading_number(text)?;
    Some(value * leading_unit(rest).or(unstated)?.in_mm())
}

/// Each length in a tool's name that has a unit or is a fraction, as in `1 1/4" bit, 6,35 mm shank`.
pub fn lengths_in_name_mm(name: &str) -> Vec<f64> {
    let upper = name.to_uppercase();
    let is_in_number = |c: char| c.is_ascii_digit() || ".,/".contains(c);
    let (mut lengths_mm, mut rest) = (Vec::new(), upper.as_str());
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit() || c == '.') {
        let from_number = &rest[start..];
        rest = from_number.trim_start_matches(is_in_number);
        // One digit and then a fraction are one number. After more digits, as in "#201 1/4", they are two.
        if let Some(next) = rest.strip_prefix([' ', '-']).filter(|_| from_number.len() - rest.len() == 1) {
            let after_next = next.trim_start_matches(is_in_number);
            if next[..next.len() - after_next.len()].contains('/') {
                rest = after_next;
            }
        }
        if let Some((value, implied)) = parse(from_number[..from_number.len() - rest.len()].trim_end_matches(','))
            && let Some(units) = leading_unit(rest.trim_start()).or(implied)
        {
            lengths_mm.push(value * units.in_mm());
        }
    }
    lengths_mm
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_and_fractions() {
        for (text, mm) in
            [("6", 6.0), (" 6,5 MM", 6.5), ("1/4in", 6.35), ("1/4", 6.35), ("-1 1/2\"", -38.1), ("1-1/2 in", 38.1)]
        {
            assert!((length_mm(text, Units::Mm).unwrap() - mm).abs() < 1e-9, "{text}");
        }
        assert!(["", "1/0", "6 cm", "1 2", "nan"].iter().all(|text| parse(text).is_none()));
    }
}
