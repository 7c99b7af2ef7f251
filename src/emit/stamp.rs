//! The comment lines that say what a program was corrected for.

use crate::gcode::Dialect;

const WIDTH: usize = 70;
const OPENING: &str = "(gcomp ";

/// Wraps each note into comments that every controller and sender passes over.
pub fn lines(notes: &[String], dialect: Dialect) -> Vec<String> {
    let room = WIDTH - OPENING.len() - 1;
    let mut lines = Vec::new();
    for note in notes {
        let text: String = note.chars().filter_map(|c| plain(c, dialect)).collect();
        let options = textwrap::Options::new(room).subsequent_indent("  ");
        lines.extend(textwrap::wrap(&text, options).iter().map(|line| format!("{OPENING}{line})")));
    }
    if dialect.is_fanuc_like() {
        lines.iter_mut().for_each(|line| line.make_ascii_uppercase());
    }
    lines
}

/// Comments that LinuxCNC shows to the operator when it runs them.
pub fn messages(texts: &[String]) -> Vec<String> {
    let message = |text: &String| {
        format!(
            "(MSG, gcomp: {})",
            text.chars().filter_map(|c| plain(c, Dialect::Linuxcnc)).take(200).collect::<String>()
        )
    };
    texts.iter().map(message).collect()
}

/// Brackets and `;` would end the comment, `%` the transfer; Grbl obeys `!`, `?`, `~` and bytes
/// above 127 even in a comment, and a Fanuc may take `:` for the start of a program.
fn plain(c: char, dialect: Dialect) -> Option<char> {
    match c {
        ':' if dialect.is_fanuc_like() => Some(','),
        ';' => Some(','),
        '"' | '\'' | '(' | ')' => None,
        ' ' | '.' | ',' | '-' | '+' | '=' | '/' | '_' | ':' => Some(c),
        _ if c.is_ascii_alphanumeric() => Some(c),
        _ => Some('-'),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_can_break_out_of_its_comment() {
        let note = format!("machine Fräse) G0 Z-99\n(MSG; 100%! {}", "x".repeat(200));
        for line in lines(&[note], Dialect::Grbl) {
            let inside = line.strip_prefix("(gcomp ").and_then(|rest| rest.strip_suffix(')')).unwrap();
            assert!(line.len() <= WIDTH && line.is_ascii(), "{line}");
            assert!(!inside.contains(['(', ')', ';', '%', '!', '?', '~', '\n']), "{line}");
        }
    }
}
