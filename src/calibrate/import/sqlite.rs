//! Reads whole tables of an SQLite file, by its published format. The usual crate would need a C compiler.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::limits::DATABASE_ROWS;

pub const SIGNATURE: &[u8] = b"SQLite format 3\0";
const FILE_HEADER: usize = 100;
const INTERIOR_PAGE: u8 = 5;
const LEAF_PAGE: u8 = 13;
/// SQLite's own limit.
const MOST_COLUMNS: usize = 2000;

/// By the names of its columns.
pub type Record = BTreeMap<&'static str, Value>;

struct Row {
    id: usize,
    payload: Vec<u8>,
}

/// Each method gives `None` where the file is damaged.
pub struct Database<'a> {
    bytes: &'a [u8],
    page_size: usize,
    usable: usize,
}

fn unsigned(bytes: &[u8], at: usize, length: usize) -> Option<usize> {
    Some(bytes.get(at..at + length)?.iter().fold(0, |sum, byte| sum << 8 | usize::from(*byte)))
}

/// Takes a number of up to nine bytes, with seven bits in each but the ninth.
fn varint(bytes: &mut &[u8]) -> Option<usize> {
    let mut value = 0usize;
    for count in 1..=9 {
        let byte = usize::from(*bytes.split_off_first()?);
        value = if count == 9 { value << 8 | byte } else { value << 7 | byte & 0x7f };
        if byte < 0x80 {
            break;
        }
    }
    Some(value)
}

fn values(payload: &[u8]) -> Option<Vec<Value>> {
    let mut rest = payload;
    let header_length = varint(&mut rest)?;
    let (mut types, mut body) =
        (payload.get(payload.len() - rest.len()..header_length)?, payload.get(header_length..)?);
    let mut values = Vec::new();
    while !types.is_empty() {
        let kind = varint(&mut types).filter(|_| values.len() < MOST_COLUMNS)?;
        let length = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0].get(kind).copied().unwrap_or(kind.saturating_sub(12) / 2);
        let bytes = body.split_off(..length)?;
        values.push(match kind {
            1..=6 => bytes[1..].iter().fold(i64::from(bytes[0] as i8), |sum, byte| sum << 8 | i64::from(*byte)).into(),
            7 => f64::from_be_bytes(*bytes.first_chunk()?).into(),
            8 | 9 => (kind - 8).into(),
            12.. => String::from_utf8_lossy(bytes).into(),
            _ => Value::Null,
        });
    }
    Some(values)
}

impl<'a> Database<'a> {
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let page_size = Some(unsigned(bytes, 16, 2)?).map(|size| if size == 1 { 1 << 16 } else { size })?;
        let usable = page_size.checked_sub(unsigned(bytes, 20, 1)?).filter(|usable| *usable >= 480)?;
        Some(Self { bytes, page_size, usable })
    }

    fn page(&self, number: usize) -> Option<&'a [u8]> {
        self.bytes.chunks_exact(self.page_size).nth(number.checked_sub(1)?)
    }

    /// A long record goes on in a chain of pages.
    fn payload(&self, cell: &[u8], length: usize) -> Option<Vec<u8>> {
        let (most, least) = (self.usable - 35, (self.usable - 12) * 32 / 255 - 23);
        if length <= most || length > self.bytes.len() {
            return cell.get(..length).map(Vec::from);
        }
        let local = Some(least + (length - least) % (self.usable - 4)).filter(|local| *local <= most).unwrap_or(least);
        let (mut payload, mut next) = (cell.get(..local)?.to_vec(), unsigned(cell, local, 4)?);
        while payload.len() < length {
            let page = self.page(next)?;
            payload.extend(&page[4..self.usable.min(4 + length - payload.len())]);
            next = unsigned(page, 0, 4)?;
        }
        Some(payload)
    }

    /// The rows under the page `root`. It stops at the first that is over the limit.
    fn rows(&self, root: usize) -> Option<Vec<Row>> {
        // In a sound file no two rows share their bytes.
        let mut bytes_left = self.bytes.len();
        let (mut rows, mut waiting) = (Vec::new(), vec![root]);
        // A sound tree has each page once.
        for _ in 0..=self.bytes.len() / self.page_size {
            let Some(number) = waiting.pop() else { return Some(rows) };
            let (page, start) = (self.page(number)?, if number == 1 { FILE_HEADER } else { 0 });
            let is_leaf = Some(page[start]).filter(|kind| [INTERIOR_PAGE, LEAF_PAGE].contains(kind))? == LEAF_PAGE;
            waiting.extend((!is_leaf).then(|| unsigned(page, start + 8, 4)).flatten());
            for index in 0..unsigned(page, start + 3, 2)? {
                let mut cell = page.get(unsigned(page, start + if is_leaf { 8 } else { 12 } + 2 * index, 2)?..)?;
                if is_leaf {
                    let (length, id) = (varint(&mut cell)?, varint(&mut cell)?);
                    bytes_left = bytes_left.checked_sub(length)?;
                    rows.push(Row { id, payload: self.payload(cell, length)? });
                    if !DATABASE_ROWS.allows(rows.len()) {
                        return Some(rows);
                    }
                } else {
                    waiting.push(unsigned(cell, 0, 4)?);
                }
            }
        }
        None
    }

    /// Of each row, those of the `wanted` columns that the table has.
    pub fn table(&self, name: &str, wanted: &[&'static str]) -> Option<Vec<Record>> {
        let mut definitions = self.rows(1)?.into_iter().filter_map(|row| values(&row.payload));
        let schema = definitions.find(|row| row.len() == 5 && row[0] == "table" && row[1] == name)?;
        let mut depth = 0;
        let ends_column = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        };
        let declarations = schema[4].as_str()?.split_once('(')?.1.split(ends_column).take(MOST_COLUMNS);
        // The place of each wanted column, and whether it is the table's key.
        let mut columns = BTreeMap::new();
        for (index, declaration) in declarations.map(str::to_lowercase).enumerate() {
            let name = declaration.split_whitespace().next()?.trim_matches(['"', '`', '\'', '[', ']', ')']);
            if let Some(name) = wanted.iter().find(|wanted| **wanted == name) {
                columns.insert(*name, (index, declaration.contains("primary key")));
            }
        }
        let mut rows = self.rows(schema[3].as_u64()? as usize)?;
        rows.sort_by_key(|row| row.id);
        let mut records = Vec::new();
        for row in rows {
            let (mut values, mut record) = (values(&row.payload)?, Record::new());
            for (name, &(index, is_key)) in &columns {
                let value = values.get_mut(index).map(Value::take).unwrap_or_default();
                // An integer key is the row id, and is stored as null.
                record.insert(name, if value.is_null() && is_key { row.id.into() } else { value });
            }
            records.push(record);
        }
        Some(records)
    }
}
