//! The units of a sheet's columns, as they are written in a header, in a row below it or in a cell.

/// The units that a column may be in, by the end of its name, each with its size in the first.
pub type Unit = &'static [(&'static str, f64)];

pub const MM: Unit = &[
    ("mm", 1.0),
    ("um", 1e-3),
    ("in", 25.4),
    ("inch", 25.4),
    ("inches", 25.4),
    ("thou", 0.0254),
    ("mil", 0.0254),
    ("cm", 10.0),
    ("micron", 1e-3),
    ("microns", 1e-3),
];
pub const MM_PER_MIN: Unit =
    &[("mm_per_min", 1.0), ("mm_min", 1.0), ("in_per_min", 25.4), ("in_min", 25.4), ("ipm", 25.4)];
pub const NEWTONS: Unit = &[("n", 1.0), ("kgf", 9.80665), ("lbf", 4.448_222)];
pub const WATTS: Unit = &[("w", 1.0), ("kw", 1e3)];
pub const DEGREES: Unit = &[("deg", 1.0), ("degree", 1.0), ("degrees", 1.0), ("rad", 180.0 / std::f64::consts::PI)];
pub const PLAIN: Unit = &[("", 1.0)];

/// What may be written as the unit of a column that has none in its name.
pub const PLAIN_UNITS: [&str; 3] = ["rpm", "1_min", "min_1"];

/// "Nominal X (µm)" becomes `nominal_x_um`.
pub fn plain_name(cell: &str) -> String {
    let lower = cell.to_lowercase().replace(['µ', 'μ'], "u").replace('°', " deg");
    lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

/// The same for a unit alone, which may be a mark for inches.
pub fn plain_unit(text: &str) -> String {
    let is_inch_mark = ["\"", "”", "″", "''"].contains(&text.trim_matches([' ', '(', ')', '[', ']']));
    if is_inch_mark { "in".into() } else { plain_name(text) }
}

/// The size of the unit `name`, if it is one of `unit`'s.
pub fn size_of(name: &str, unit: Unit) -> Option<f64> {
    unit.iter().find(|(own, _)| *own == name).map(|(_, size)| *size)
}

/// The name of every unit.
pub fn all() -> impl Iterator<Item = &'static str> {
    [MM, MM_PER_MIN, NEWTONS, WATTS, DEGREES].into_iter().flatten().map(|(name, _)| *name)
}
