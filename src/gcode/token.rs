//! The smallest parts of a line: blanks, numbers, keywords and comments.

use nom::bytes::complete::tag_no_case;
use nom::error::ErrorKind;
use nom::sequence::preceded;
use nom::{IResult, Parser};

pub type Input<'a> = &'a [u8];
pub type Parsed<'a, T> = IResult<Input<'a>, T>;

pub fn mismatch<T>(input: Input<'_>, kind: ErrorKind) -> Parsed<'_, T> {
    Err(nom::Err::Error(nom::error::Error::new(input, kind)))
}

/// Skips what a controller skips: spaces, tabs, the NULs and control codes of tape and serial
/// transfer, and a byte-order mark.
#[inline]
pub fn skip_blanks(mut input: Input<'_>) -> Input<'_> {
    loop {
        input = match input {
            [b' ' | b'\t' | 0 | 0x0c | 0x11..=0x14 | 0x1a, rest @ ..] => rest,
            [0xef, 0xbb, 0xbf, rest @ ..] => rest,
            _ => return input,
        };
    }
}

fn blanks(input: Input<'_>) -> Parsed<'_, ()> {
    Ok((skip_blanks(input), ()))
}

/// `text` in any letter case, after any blanks.
pub fn keyword<'a>(
    text: &'static str,
) -> impl Parser<Input<'a>, Output = Input<'a>, Error = nom::error::Error<Input<'a>>> {
    preceded(blanks, tag_no_case(text))
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Number {
    pub value: f64,
    pub has_point: bool,
}

/// A number as G-code writes it: no exponent, and blanks allowed anywhere inside.
#[inline]
pub fn number(input: Input<'_>) -> Parsed<'_, Number> {
    match short_number(input, 0).map(|(end, number)| (&input[end..], number)) {
        Some((rest, number)) if !matches!(skip_gaps(rest), [b'0'..=b'9' | b'.', ..]) => Ok((rest, number)),
        _ => any_number(input),
    }
}

/// Skips the blanks that may stand inside a number.
fn skip_gaps(input: Input<'_>) -> Input<'_> {
    &input[input.iter().take_while(|byte| matches!(byte, b' ' | b'\t' | 0)).count()..]
}

/// A number as CAM writes it, from `start` up to the first blank. Returns where it ends.
#[inline]
pub fn short_number(text: Input<'_>, start: usize) -> Option<(usize, Number)> {
    /// Up to here both the digits and the power of ten are exact, so the quotient is rounded once.
    const EXACT: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

    let (is_negative, mut scaled) = (*text.get(start)? == b'-', 0i64);
    let mut take_digits = |mut at: usize| {
        while let Some(digit @ 0..10) = text.get(at).map(|byte| u64::from(*byte).wrapping_sub(b'0'.into())) {
            (scaled, at) = (scaled.wrapping_mul(10).wrapping_add(digit as i64), at + 1);
        }
        at
    };
    let first = start + usize::from(is_negative);
    let point = take_digits(first);
    let has_point = text.get(point) == Some(&b'.');
    let decimals = if has_point { take_digits(point + 1) - point - 1 } else { 0 };
    if !(1..EXACT.len()).contains(&(point - first + decimals)) {
        return None;
    }
    let magnitude = scaled as f64 / EXACT[decimals];
    let value = if is_negative { -magnitude } else { magnitude };
    Some((point + usize::from(has_point) + decimals, Number { value, has_point }))
}

#[cold]
fn any_number(input: Input<'_>) -> Parsed<'_, Number> {
    let (sign, mut rest) = match input {
        [b'-', rest @ ..] => (-1.0, rest),
        [b'+', rest @ ..] => (1.0, rest),
        _ => (1.0, input),
    };
    let (mut text, mut has_point) = (String::new(), false);
    while let [byte, after @ ..] = skip_gaps(rest)
        && (byte.is_ascii_digit() || (*byte == b'.' && !has_point))
    {
        text.push(char::from(*byte));
        (rest, has_point) = (after, has_point || *byte == b'.');
    }
    match text.parse::<f64>() {
        Ok(magnitude) => Ok((rest, Number { value: sign * magnitude, has_point })),
        Err(_) => mismatch(input, ErrorKind::Digit),
    }
}

/// A comment in round brackets, and its text. Brackets nest if they balance; otherwise the first
/// `)` closes the comment, and with none it runs to the end of the line.
pub fn bracket_comment(input: Input<'_>) -> Parsed<'_, Input<'_>> {
    let [b'(', inside @ ..] = input else { return mismatch(input, ErrorKind::Char) };
    let mut depth = 1usize;
    let balanced = inside.iter().position(|&byte| {
        depth = depth + usize::from(byte == b'(') - usize::from(byte == b')');
        depth == 0
    });
    Ok(match balanced.or_else(|| memchr::memchr(b')', inside)) {
        Some(close) => (&inside[close + 1..], &inside[..close]),
        None => (&inside[inside.len()..], inside),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_the_standard_library_reads_them() {
        for text in ["0.1", "-.5", "+12.", "123456.789", "0.30000000000000004441", "007"] {
            assert_eq!(number(text.as_bytes()).unwrap().1.value, text.parse::<f64>().unwrap());
        }
    }

    #[test]
    fn a_number_spans_blanks_but_not_an_exponent() {
        assert_eq!(number(b"- 2 0 Y").unwrap(), (&b" Y"[..], Number { value: -20.0, has_point: false }));
        assert_eq!(number(b"1.5E2").unwrap().0, b"E2");
        assert!(number(b"-.").is_err());
    }

    #[test]
    fn brackets_nest_only_when_they_balance() {
        let split = |text: &'static str| bracket_comment(text.as_bytes()).unwrap();
        assert_eq!(split("(a (b) c) X1"), (&b" X1"[..], &b"a (b) c"[..]));
        assert_eq!(split("(a (b) X1"), (&b" X1"[..], &b"a (b"[..]));
        assert_eq!(split("(open"), (&b""[..], &b"open"[..]));
    }

    #[test]
    fn a_short_number_is_what_the_reader_of_any_number_makes_of_it() {
        let parts = ["-", "+", ".", ".", "0", "7", "31", "859", "90071992", " ", "\t", "\0", "X"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let text: String = (0..random.usize(..7)).map(|_| parts[random.usize(..parts.len())]).collect();
            assert_eq!(number(text.as_bytes()), any_number(text.as_bytes()), "{text:?}");
        }
    }
}
