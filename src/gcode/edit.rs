//! Changes some words of a line and keeps every other byte.

use std::ops::Range;

use super::Word;

/// Writes `value` rounded to `decimals`, without trailing zeros and always with a decimal point:
/// without one, a Fanuc would read it in least increments.
#[inline]
pub fn push_number(out: &mut Vec<u8>, value: f64, decimals: u8) {
    const SCALES: [f64; 10] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
    const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
    let steps = (value.abs() * SCALES[usize::from(decimals)] + 0.5) as i64;
    if value < 0.0 && steps != 0 {
        out.push(b'-');
    }
    if !(0..100_000_000).contains(&steps) || !(1..8).contains(&decimals) {
        return push_long_number(out, steps, decimals.into());
    }
    let (digits, before_point) = (eight_digits(steps as u64), 8 - u32::from(decimals));
    let leading_zeros = (digits.trailing_zeros() / 8).min(before_point - 1);
    push_first(out, &(digits >> (8 * leading_zeros) | ZEROS).to_le_bytes(), (before_point - leading_zeros) as usize);
    let fraction = digits >> (8 * before_point);
    let text = (fraction | ZEROS) << 8 | u64::from(b'.');
    push_first(out, &text.to_le_bytes(), 9 - fraction.leading_zeros() as usize / 8);
}

#[cold]
fn push_long_number(out: &mut Vec<u8>, steps: i64, decimals: usize) {
    let digits = format!("{steps:0width$}", width = decimals + 1);
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    out.extend(format!("{whole}.{}", fraction.trim_end_matches('0')).bytes());
}

/// One digit in each byte, the first in the lowest. The number is halved three times, with all its parts at once.
#[inline]
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    // For parts of these sizes, the products and shifts divide by 100 and by 10.
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let pairs = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (pairs - 10 * tens) << 8
}

/// Appends the first `length` of `bytes`. A copy of fixed size is faster than one of just that length.
#[inline]
pub fn push_first(out: &mut Vec<u8>, bytes: &[u8], length: usize) {
    let end = out.len() + length;
    match bytes.first_chunk::<8>().filter(|chunk| length <= chunk.len()) {
        Some(chunk) => out.extend_from_slice(chunk),
        None => out.extend_from_slice(&bytes[..length]),
    }
    out.truncate(end);
}

/// Replacements in one line. They must not overlap; insertions at one place keep their order.
#[derive(Debug, Default)]
pub struct Edits {
    /// The bytes to replace, and their replacement in `texts`.
    spans: Vec<(Range<usize>, Range<usize>)>,
    texts: Vec<u8>,
}

impl Edits {
    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// Replaces `span` by what `write` writes.
    pub fn replace(&mut self, span: Range<usize>, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.texts.len();
        write(&mut self.texts);
        self.spans.push((span, start..self.texts.len()));
    }

    pub fn remove(&mut self, span: Range<usize>) {
        self.replace(span, |_| {});
    }

    /// Removes a word of `text`, with the space before it.
    pub fn remove_word(&mut self, word: &Word, text: &[u8]) {
        let span = word.span();
        let spaced = text[..span.start].ends_with(b" ");
        self.remove(span.start - usize::from(spaced)..span.end);
    }

    /// Writes the edited `text`, and forgets the edits.
    pub fn apply(&mut self, text: &[u8], out: &mut Vec<u8>) {
        self.spans.sort_by_key(|(span, _)| (span.start, span.end));
        let mut copied = 0;
        for (span, replacement) in self.spans.drain(..) {
            out.extend_from_slice(&text[copied..span.start.max(copied)]);
            out.extend_from_slice(&self.texts[replacement]);
            copied = span.end.max(copied);
        }
        out.extend_from_slice(&text[copied..]);
        self.texts.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn printed(value: f64, decimals: u8) -> String {
        let mut out = Vec::new();
        push_number(&mut out, value, decimals);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn numbers_print_as_the_standard_library_prints_them() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = (0..13).flat_map(|power| [-1, 0, 1].map(|step| 10i64.pow(power) + step));
        let any = (0..10_000).map(|index| random.i64(-10i64.pow(index % 13)..10i64.pow(index % 13)));
        for steps in edges.chain(any) {
            for decimals in 0..10 {
                let value = steps as f64 / 10f64.powi(decimals.into());
                let plain = format!("{value:.*}{}", decimals.into(), if decimals == 0 { "." } else { "" });
                assert_eq!(printed(value, decimals), plain.trim_end_matches('0'));
            }
        }
    }

    #[test]
    fn numbers_are_short_and_keep_their_point() {
        assert_eq!(printed(25.0, 3), "25.");
        assert_eq!(printed(-0.0004, 3), "0.");
        assert_eq!(printed(-0.0406, 3), "-0.041");
        assert_eq!(printed(1203.45, 4), "1203.45");
        assert_eq!(printed(9.99996, 4), "10.");
    }

    #[test]
    fn edits_apply_in_the_order_of_the_line() {
        let (mut edits, mut out) = (Edits::default(), Vec::new());
        edits.replace(5..5, |text| text.extend(b" Y2."));
        edits.replace(4..5, |text| text.extend(b"1.5"));
        edits.apply(b"G1 X1 (a)", &mut out);
        assert_eq!(out, b"G1 X1.5 Y2. (a)");
    }

    #[test]
    fn a_copy_of_fixed_size_appends_what_an_exact_copy_does() {
        let bytes = b"0123456789abcdefg";
        for available in 0..=bytes.len() {
            for length in 0..=available {
                let mut out = b"X".to_vec();
                push_first(&mut out, &bytes[..available], length);
                assert_eq!(out, [b"X", &bytes[..length]].concat());
            }
        }
    }
}
