//! Splits a sheet's text into rows and cells, and reads the numbers in them.

use super::units::plain_unit;
use crate::limits::is_separator;

/// A quote that is not closed within this many lines is taken for a slip.
const MOST_LINES_IN_A_ROW: usize = 10;

/// A spreadsheet's errors, such as `#DIV/0!` and `#N/A`, begin as a comment does.
pub fn is_comment(line: &str) -> bool {
    let word = line.split([',', ';', '\t', '|', ' ']).next().unwrap_or_default();
    let is_error =
        word.ends_with(['!', '?']) || ["#N/A", "#NV", "#N/D", "#N/B"].contains(&word) || word.starts_with("###");
    line.starts_with('#') && !(is_error && word.len() < line.trim_end().len())
}

/// Whether a line ends inside a quoted cell. A mark for inches opens none.
fn ends_in_quotes(line: &str, starts_in_quotes: bool) -> bool {
    let (mut is_inside, mut before) = (starts_in_quotes, b',');
    for byte in line.bytes() {
        if byte == b'"' {
            is_inside = !is_inside && b",;\t\"".contains(&before);
        }
        before = byte;
    }
    is_inside
}

/// The text of each row that is not blank, with the number of its first line. A quoted cell may hold line breaks.
pub fn records(text: &str) -> impl Iterator<Item = (usize, String)> {
    let mut lines = (1..).zip(text.lines());
    std::iter::from_fn(move || {
        let (number, first) = lines.find(|(_, line)| !line.trim_end_matches(is_separator).is_empty())?;
        if ends_in_quotes(first, false) {
            let mut following = lines.clone().take(MOST_LINES_IN_A_ROW - 1);
            if let Some(last) = following.position(|(_, line)| !ends_in_quotes(line, true)) {
                let rest: Vec<&str> = lines.by_ref().take(last + 1).map(|(_, line)| line).collect();
                return Some((number, format!("{first} {}", rest.join(" "))));
            }
        }
        Some((number, first.to_owned()))
    })
}

/// Splits rows into their cells.
pub struct Splitter {
    delimiter: u8,
    /// It is slow to build, so one serves all rows.
    reader: csv::Reader<std::io::Cursor<Vec<u8>>>,
}

/// The cells of one row.
pub struct Cells {
    /// Up to the last that is not empty.
    pub filled: Vec<String>,
    /// How many there are, with the empty ones at the end.
    pub count: usize,
}

impl Splitter {
    pub fn new(delimiter: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter);
        Self { delimiter, reader: builder.from_reader(Default::default()) }
    }

    pub fn is_by_spaces(&self) -> bool {
        self.delimiter == b' '
    }

    pub fn split(&mut self, row: &str) -> Cells {
        if self.is_by_spaces() {
            let filled: Vec<String> = row.split_whitespace().map(str::to_owned).collect();
            return Cells { count: filled.len(), filled };
        }
        let used = row.trim_end_matches(is_separator);
        let unused = row[used.len()..].bytes().filter(|byte| *byte == self.delimiter).count();
        *self.reader.get_mut().get_mut() = used.into();
        let mut record = csv::StringRecord::new();
        // Text in memory can always be read, and a row of any length is allowed.
        self.reader.seek_raw(std::io::SeekFrom::Start(0), csv::Position::new()).ok();
        self.reader.read_record(&mut record).ok();
        let mut filled: Vec<String> = record.iter().map(unquoted).collect();
        while filled.last().is_some_and(String::is_empty) {
            filled.pop();
        }
        Cells { filled, count: record.len() + unused }
    }
}

/// Without blanks and stray quotes around it. A quote at the end alone is a mark for inches.
fn unquoted(cell: &str) -> String {
    let text = cell.trim().trim_matches(['\u{200b}', '\u{feff}']).trim();
    let is_quoted = text.len() > 1 && text.starts_with('"');
    if is_quoted { text.trim_matches('"').trim() } else { text }.to_owned()
}

/// Reads `-1.5`, `−1,5`, `1 234,5` and `1,234.5`.
pub fn number(text: &str) -> Option<f64> {
    let is_usable = |value: &f64| value.abs() < 1e15;
    if let Ok(value) = text.parse() {
        return Some(value).filter(is_usable);
    }
    let mut text: String =
        text.replace(['−', '–'], "-").chars().filter(|c| !c.is_whitespace() && !"'’".contains(*c)).collect();
    if text.rfind(',') > text.rfind('.') {
        text = text.replace('.', "").replace(',', ".");
    }
    text.replace(',', "").parse().ok().filter(is_usable)
}

/// The numbers on a line of an instrument's file, if it has nothing else.
pub fn numbers(line: &str) -> Option<Vec<f64>> {
    let commas_separate = line.contains('.') || !line.trim().contains([' ', '\t', ';']);
    let parts = line.split(|c: char| c.is_whitespace() || c == ';' || c == '"' || (c == ',' && commas_separate));
    parts
        .filter(|part| !part.is_empty())
        .map(|part| number(part.trim_end_matches(',')))
        .collect::<Option<Vec<_>>>()
        .filter(|list| !list.is_empty())
}

/// Reads `12,5 mm`, `3 µm` and `1/4"`. Returns the number, and the unit as `plain_unit` writes it.
pub fn number_with_unit(text: &str) -> Option<(f64, String)> {
    let (digits, unit) = text.split_at(text.find(|c: char| c.is_alphabetic() || "°\"”″".contains(c))?);
    let value = if digits.contains('/') { crate::setup::length::parse(digits)?.0 } else { number(digits)? };
    Some((value, plain_unit(unit)))
}
