//! What the fuzz targets need of the private parts. It exists only under `cargo fuzz`.

use crate::gcode::{Dialect, Edits, Source, parse, push_number};

/// Panics unless the lines add up to the input, and a rewritten word reads back as it was written.
pub fn parser_round_trip(bytes: &[u8]) {
    let Ok(mut source) = Source::store(bytes, None) else { return };
    let mut joined: Vec<u8> = Vec::new();
    loop {
        let line = match source.next_line() {
            Ok(Some(line)) => line,
            Ok(None) => break,
            Err(_) => return,
        };
        joined.extend(line.text.iter().chain(line.ending));
        for dialect in [Dialect::Grbl, Dialect::Linuxcnc, Dialect::Mach3, Dialect::Fanuc, Dialect::Haas] {
            let Ok(block) = parse(line.clone(), dialect) else { continue };
            assert_eq!(block.line.text, line.text);
            let Some(index) = block.words.iter().position(|word| word.letter == b'X') else { continue };
            let mut edits = Edits::default();
            edits.replace(block.words[index].value_span(), |out| push_number(out, -12.5, 3));
            let Ok(edited) = line.edited(&mut edits) else { continue };
            let again = parse(edited, dialect).expect("an edited line parses");
            let letters = [&block, &again].map(|block| block.words.iter().map(|word| word.letter).collect::<Vec<_>>());
            assert_eq!((&letters[0], again.words[index].value), (&letters[1], -12.5));
        }
    }
    assert!(source.was_utf16() || joined == bytes);
}
