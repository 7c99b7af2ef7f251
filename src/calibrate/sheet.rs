//! Tables of measurements, as spreadsheets and people save them. A column's name carries its unit.

use std::cell::RefCell;
use std::collections::BTreeSet;

use crate::error::{Error, Result, printable};
use crate::setup::decode;

/// The units that a column may be in, by the end of its name, each with its size in the first.
pub type Unit = &'static [(&'static str, f64)];

pub const MM: Unit = &[("mm", 1.0), ("um", 1e-3), ("in", 25.4), ("inch", 25.4), ("inches", 25.4), ("thou", 0.0254)];
pub const MM_PER_MIN: Unit =
    &[("mm_per_min", 1.0), ("mm_min", 1.0), ("in_per_min", 25.4), ("in_min", 25.4), ("ipm", 25.4)];
pub const NEWTONS: Unit = &[("n", 1.0), ("kgf", 9.80665), ("lbf", 4.448_222)];
pub const WATTS: Unit = &[("w", 1.0), ("kw", 1e3)];
pub const DEGREES: Unit = &[("deg", 1.0), ("rad", 180.0 / std::f64::consts::PI)];
pub const PLAIN: Unit = &[("", 1.0)];

/// A title and notes may stand above the header, on up to this many lines.
const MOST_TITLE_LINES: usize = 60;
/// A quote that is not closed within this many lines is taken for a slip.
const MOST_LINES_IN_A_ROW: usize = 10;
/// Columns that tell the reader where to measure.
const LABELS: [&str; 9] =
    ["number", "where", "name", "note", "across", "at_mm", "at_in", "reference_at_mm", "reference_at_in"];
const NO_VALUE: [&str; 6] = ["", "-", "na", "n/a", "nan", "null"];

#[derive(Debug, Clone, Copy)]
pub struct Column {
    index: usize,
    scale: f64,
}

#[derive(Debug)]
pub struct Row {
    pub line: usize,
    text: String,
    cells: Vec<String>,
}

#[derive(Debug)]
pub struct Sheet {
    header: Row,
    pub rows: Vec<Row>,
    /// Some cell has a decimal point, so a comma in another is not one.
    has_points: bool,
    /// The columns that have been asked for.
    used: RefCell<BTreeSet<usize>>,
}

/// "Nominal X (µm)" becomes `nominal_x_um`.
fn plain_name(cell: &str) -> String {
    let lower = cell.to_lowercase().replace(['µ', 'μ'], "u").replace('°', " deg");
    lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

/// A spreadsheet's errors, such as `#DIV/0!` and `#N/A`, begin as a comment does.
fn is_comment(line: &str) -> bool {
    let word = line.split([',', ';', '\t', '|', ' ']).next().unwrap_or_default();
    let is_error =
        word.ends_with(['!', '?']) || ["#N/A", "#NV", "#N/D", "#N/B"].contains(&word) || word.starts_with("###");
    line.starts_with('#') && !(is_error && word.len() < line.trim_end().len())
}

/// Whether the text ends inside a quoted cell. A mark for inches opens none.
fn ends_in_quotes(text: &str) -> bool {
    let befores = std::iter::once(b',').chain(text.bytes());
    let marks = befores.zip(text.bytes()).filter(|(_, byte)| *byte == b'"');
    marks.fold(false, |is_inside, (before, _)| !is_inside && b",;\t\"".contains(&before))
}

/// The text of each row that is not blank, with the number of its first line. A quoted cell may hold line breaks.
fn records(text: &str) -> Vec<(usize, String)> {
    let (lines, mut records, mut first): (Vec<_>, _, _) = (text.lines().collect(), Vec::new(), 0);
    while first < lines.len() {
        let ends = first + 1..=lines.len().min(first + MOST_LINES_IN_A_ROW);
        let mut joined = ends.map(|end| (end, lines[first..end].join(" ")));
        let (end, record) =
            joined.find(|(_, record)| !ends_in_quotes(record)).unwrap_or((first + 1, lines[first].into()));
        if !record.trim().is_empty() {
            records.push((first + 1, record));
        }
        first = end;
    }
    records
}

fn cells(line: &str, delimiter: u8) -> Vec<String> {
    if delimiter == b' ' {
        return line.split_whitespace().map(str::to_owned).collect();
    }
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(delimiter)
        .buffer_capacity(256)
        .from_reader(line.as_bytes());
    let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
    record.iter().map(|cell| cell.trim().trim_matches(['"', '\u{200b}', '\u{feff}']).trim().to_owned()).collect()
}

/// Reads `-1.5`, `−1,5`, `1 234,5` and `1,234.5`.
pub fn number(text: &str) -> Option<f64> {
    let mut text: String =
        text.replace(['−', '–'], "-").chars().filter(|c| !c.is_whitespace() && !"'’".contains(*c)).collect();
    if text.rfind(',') > text.rfind('.') {
        text = text.replace('.', "").replace(',', ".");
    }
    text.replace(',', "").parse().ok().filter(|value: &f64| value.abs() < 1e15)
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

impl Row {
    pub fn blame(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Error {
        Error::new(cause, remedy).on_line(self.line, &self.text)
    }

    pub fn word(&self, column: Column) -> String {
        self.cells.get(column.index).map_or(String::new(), |cell| cell.to_lowercase())
    }

    /// 1 for forward, and -1 for backward.
    pub fn direction(&self, column: Column) -> Result<f64> {
        match &*self.word(column) {
            "+" | "forward" | "fwd" | "up" | "positive" | "↑" => Ok(1.0),
            "-" | "backward" | "bwd" | "reverse" | "down" | "negative" | "↓" => Ok(-1.0),
            other => number(other)
                .filter(|sign| sign.abs() == 1.0)
                .ok_or_else(|| self.blame("this is no direction", "write forward or backward")),
        }
    }
}

impl Sheet {
    /// The header is the first line with a column named for one of `keys`.
    pub fn read(bytes: &[u8], keys: &[&str]) -> Result<Self> {
        let text = decode(bytes);
        let records = records(&text);
        let lines = || records.iter().map(|(line, text)| (*line, text.as_str()));
        let is_key = |cell: &String| {
            let name = plain_name(cell);
            let units = || [MM, MM_PER_MIN, NEWTONS, WATTS, DEGREES].into_iter().flatten();
            keys.iter().any(|key| name == *key || units().any(|(unit, _)| name == format!("{key}_{unit}")))
        };
        let found = lines().take(MOST_TITLE_LINES).find_map(|(number, line)| {
            let splits = [b',', b';', b'\t', b'|', b' '].map(|delimiter| (delimiter, cells(line, delimiter)));
            // Words with spaces between them are a header only if none is a title's.
            let is_header = |(delimiter, cells): &(u8, Vec<String>)| {
                cells.len() > 1
                    && cells.iter().any(is_key)
                    && (*delimiter != b' ' || cells.iter().filter(|cell| cell.contains('_')).count() > 1)
            };
            splits
                .into_iter()
                .find(is_header)
                .map(|(delimiter, cells)| (delimiter, Row { line: number, text: line.into(), cells }))
        });
        let Some((delimiter, mut header)) = found else {
            let cause = format!("the sheet has no header with a column named \"{}\"", keys[0]);
            return Err(Error::new(
                cause,
                "keep the names of the columns in a row above the numbers, and save it as CSV",
            )
            .on_line(1, text.lines().next().unwrap_or_default()));
        };
        let row = |(line, text): (usize, &str)| Row { line, text: text.into(), cells: cells(text, delimiter) };
        let is_data = |row: &Row| {
            row.cells != header.cells && !is_comment(&row.text) && row.cells.iter().any(|cell| !cell.is_empty())
        };
        let rows: Vec<Row> = lines().filter(|(line, _)| *line > header.line).map(row).filter(is_data).collect();
        if let Some(row) =
            rows.iter().find(|row| row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_empty()))
        {
            return Err(row.blame(
                "this row has more cells than the header",
                "use decimal points, or semicolons between the cells",
            ));
        }
        let named = header.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if let Some(row) = rows.first().filter(|_| rows.iter().all(|row| row.cells.len() < named)) {
            return Err(
                row.blame("every row has fewer cells than the header", "fill in or put back the missing column")
            );
        }
        header.cells = header.cells.iter().map(|cell| plain_name(cell)).collect();
        let is_decimal = |cell: &String| cell.rfind('.') > cell.rfind(',') && number(cell).is_some();
        Ok(Self {
            has_points: rows.iter().flat_map(|row| &row.cells).any(is_decimal),
            header,
            rows,
            used: RefCell::default(),
        })
    }

    pub fn find(&self, name: &str, unit: Unit) -> Result<Option<Column>> {
        let scale = |cell: &String| {
            unit.iter().find(|(end, _)| *cell == format!("{name}_{end}").trim_end_matches('_')).map(|unit| unit.1)
        };
        let found: Vec<_> = self
            .header
            .cells
            .iter()
            .enumerate()
            .filter_map(|(index, cell)| Some(Column { index, scale: scale(cell)? }))
            .collect();
        match found[..] {
            [column] => {
                self.used.borrow_mut().insert(column.index);
                Ok(Some(column))
            }
            [] if self.header.cells.iter().all(|cell| cell != name) => Ok(None),
            [] => Err(self.header.blame(
                format!("the column \"{name}\" has no unit"),
                format!("name it \"{name}_{}\", or with the unit that it has", unit[0].0),
            )),
            _ => Err(self.header.blame(format!("two columns are named \"{name}\""), "keep one")),
        }
    }

    pub fn need(&self, name: &str, unit: Unit) -> Result<Column> {
        let full = format!("{name}_{}", unit[0].0);
        let missing = || {
            self.header.blame(
                format!("the sheet has no column \"{}\"", full.trim_end_matches('_')),
                "add it, or correct its name",
            )
        };
        self.find(name, unit)?.ok_or_else(missing)
    }

    /// `None` for a cell that was left empty.
    pub fn value(&self, row: &Row, column: Column) -> Result<Option<f64>> {
        let text = row.word(column);
        if NO_VALUE.contains(&&*text) {
            return Ok(None);
        }
        if self.has_points && text.contains(',') && !text.contains('.') {
            return Err(row.blame(
                format!("{text} has a comma, where other cells have decimal points"),
                "write all numbers in one way",
            ));
        }
        let unread = || {
            row.blame(
                format!("\"{}\" is not a number", printable(text.as_bytes())),
                "write the number alone, and remove any row of totals or notes",
            )
        };
        Ok(Some(number(&text).ok_or_else(unread)? * column.scale))
    }

    /// Each row that has all of `columns` filled in, with their values.
    pub fn filled(&self, columns: &[Column]) -> Result<Vec<(&Row, Vec<f64>)>> {
        let mut filled = Vec::new();
        for row in &self.rows {
            let values: Option<Vec<f64>> = columns
                .iter()
                .map(|column| self.value(row, *column))
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .collect();
            filled.extend(values.map(|values| (row, values)));
        }
        if filled.is_empty() {
            return Err(self
                .header
                .blame("no row of the sheet is filled in", "enter the measurements below this header"));
        }
        Ok(filled)
    }

    /// The same, for columns that must all be there.
    pub fn table(&self, columns: &[(&str, Unit)]) -> Result<Vec<(&Row, Vec<f64>)>> {
        self.filled(&columns.iter().map(|(name, unit)| self.need(name, unit)).collect::<Result<Vec<_>>>()?)
    }

    /// Says how much of the sheet was used, once all its columns have been asked for.
    pub fn usage(&self, used: usize) -> String {
        let mut text = format!("{used} rows");
        if self.rows.len() > used {
            text += &format!("; {} with an empty cell left out", self.rows.len() - used);
        }
        let is_unused = |(index, name): &(usize, &String)| {
            !name.is_empty() && !LABELS.contains(&name.as_str()) && !self.used.borrow().contains(index)
        };
        let unused: Vec<_> = self.header.cells.iter().enumerate().filter(is_unused).map(|(_, name)| &**name).collect();
        if unused.is_empty() { text } else { format!("{text}; columns not used: {}", unused.join(", ")) }
    }

    pub fn fill(&mut self, row: usize, column: Column, value: f64) {
        let (cells, text) = (&mut self.rows[row].cells, format!("{:.4}", value / column.scale));
        cells.resize(cells.len().max(column.index + 1), String::new());
        cells[column.index] = if self.has_points { text } else { text.replace('.', ",") };
    }

    pub fn to_csv(&self) -> String {
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        let rows = [&self.header].into_iter().chain(&self.rows);
        rows.for_each(|row| writer.write_record(&row.cells).expect("memory can be written to"));
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quoted_note_may_have_line_breaks_and_a_mark_for_inches_opens_no_quote() {
        let text = "note,size_mm\n\"two\r\n\n\"\"long\"\" lines\",1.5\n1/4\" pin,2.5\n1/8\" pin,3.5\n";
        let sheet = Sheet::read(text.as_bytes(), &["size"]).unwrap();
        let rows: Vec<_> = sheet.table(&[("size", MM)]).unwrap().iter().map(|(row, mm)| (row.line, mm[0])).collect();
        assert_eq!(rows, [(2, 1.5), (5, 2.5), (6, 3.5)]);
    }
}
