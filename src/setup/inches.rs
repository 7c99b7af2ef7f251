//! Each key that ends in `_mm` has a twin in inches.

use super::Units;

/// The ends of such keys, in millimetres and in inches. Each pair has one length, so no column moves.
const ENDS: [[&str; 2]; 3] = [["_mm", "_in"], ["_mm_per_min", "_in_per_min"], ["_mm_per_s2", "_in_per_s2"]];

fn twin(key: &str, from: usize) -> Option<String> {
    ENDS.iter().find_map(|ends| Some(format!("{}{}", key.strip_suffix(ends[from])?, ends[1 - from])))
}

pub fn inch_twin(key: &str) -> Option<String> {
    twin(key, 0)
}

/// Valid JSON with each key in inches renamed, and all numbers under it converted. Each line keeps its number.
pub fn in_millimetres(json: &str) -> String {
    // The depth of the object whose value is being converted.
    let (mut converted, mut rest, mut depth, mut within) = (String::new(), json, 0, None);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' => string_length(rest),
            '-' | '0'..='9' => rest.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        depth += i32::from("{[".contains(first)) - i32::from("}]".contains(first));
        within.take_if(|own| depth < *own || (depth == *own && first == ','));
        let is_key = first == '"' && within.is_none() && after.trim_start().starts_with(':');
        match (is_key.then(|| twin(token.trim_matches('"'), 1)).flatten(), within.and(token.parse::<f64>().ok())) {
            (Some(key), _) => {
                converted += &format!("\"{key}\"");
                within = Some(depth);
            }
            (_, Some(inches)) => converted += &format!("{:e}", (inches * Units::Inch.in_mm() * 1e9).round() / 1e9),
            _ => converted += token,
        }
        rest = after;
    }
    converted
}

/// Of the string at the start of `json`, with its quotes.
fn string_length(json: &str) -> usize {
    let mut is_escaped = false;
    let is_end = |(_, byte): &(usize, u8)| {
        let was_escaped = is_escaped;
        is_escaped = !was_escaped && *byte == b'\\';
        !was_escaped && *byte == b'"'
    };
    json.bytes().enumerate().skip(1).find(is_end).map_or(json.len(), |(at, _)| at + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_numbers_under_such_a_key_change() {
        let json = r#"{"note": "a_in\": 1", "box_in": {"min": [0, -1], "max": [2, 1e1]}, "flutes": 2, "at_in": 0.25}"#;
        let wanted = serde_json::json!({"note": "a_in\": 1", "box_mm": {"min": [0.0, -25.4], "max": [50.8, 254.0]}, "flutes": 2, "at_mm": 6.35});
        assert_eq!(serde_json::from_str::<serde_json::Value>(&in_millimetres(json)).unwrap(), wanted);
    }
}
