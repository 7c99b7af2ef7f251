//! The figures of each operation. The CSV has too many columns for a sheet of paper, so they make two tables.

use crate::forecast::Forecast;
use crate::report::budget;
use crate::setup::Units;

/// The first columns of the CSV name the operation, and both tables repeat them.
const NAMING_COLUMNS: usize = 2;

/// The keys of the CSV without their unit, in the page's order, with the page's titles. Any other column comes last,
/// under its key.
const TITLES: [(&str, &str); 6] = [
    ("before_finished", "finished, worst, without"),
    ("after_finished", "finished, worst, with"),
    ("before_rms", "finished, RMS, without"),
    ("after_rms", "finished, RMS, with"),
    ("before", "any cut, without"),
    ("after", "any cut, with"),
];

pub struct Table {
    pub caption: &'static str,
    pub titles: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

#[derive(Clone)]
struct Column {
    index_in_csv: usize,
    title: String,
    rank: usize,
}

pub fn tables(forecast: &Forecast, units: Units) -> [Table; 2] {
    let mut rows = budget::rows(forecast, units);
    let keys = rows.remove(0);
    let (mut totals, mut sources) = (Vec::new(), Vec::new());
    for (index_in_csv, key) in keys.iter().enumerate() {
        if index_in_csv < NAMING_COLUMNS {
            let column = Column { index_in_csv, title: key.replace('_', " "), rank: 0 };
            totals.push(column.clone());
            sources.push(column);
        } else if key.starts_with("before_") || key.starts_with("after_") {
            totals.push(Column::of_figure(index_in_csv, key));
        } else {
            sources.push(Column::of_figure(index_in_csv, key));
        }
    }
    totals.sort_by_key(|column| column.rank);
    [Table::new("Without and with correction", &totals, &rows), Table::new("By source", &sources, &rows)]
}

impl Column {
    fn of_figure(index_in_csv: usize, key: &str) -> Self {
        let (name, unit) = key.rsplit_once('_').unwrap_or((key, ""));
        let unit = if unit == "n" { "N" } else { unit };
        let known = TITLES.iter().position(|(known, _)| *known == name);
        let title = match known {
            Some(rank) => TITLES[rank].1.to_owned(),
            None => name.replace('_', " "),
        };
        Self { index_in_csv, title: format!("{title} ({unit})"), rank: known.unwrap_or(TITLES.len()) }
    }
}

impl Table {
    fn new(caption: &'static str, columns: &[Column], csv_rows: &[Vec<String>]) -> Self {
        let mut rows = Vec::new();
        for csv_row in csv_rows {
            rows.push(columns.iter().map(|column| csv_row[column.index_in_csv].clone()).collect());
        }
        Self { caption, titles: columns.iter().map(|column| column.title.clone()).collect(), rows }
    }
}
