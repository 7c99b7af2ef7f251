//! Questions, in a terminal or from a pipe.

use std::io::{self, IsTerminal};

use super::output::tell;
use crate::error::{Error, Result};

/// Whether a person is there to answer.
pub fn is_attended() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// Asks until the answer can be read. An empty one skips the question.
pub fn ask<T>(question: &str, read: impl Fn(&str) -> Result<T, String>) -> Result<Option<T>> {
    loop {
        tell(&format!("{question}: "));
        let mut answer = String::new();
        let mut input = io::Read::take(io::stdin().lock(), crate::limits::LINE.most);
        io::BufRead::read_line(&mut input, &mut answer).map_err(|error| Error::io("read the answer", &error))?;
        match read(answer.trim()) {
            _ if answer.trim().is_empty() => return Ok(None),
            Ok(value) => return Ok(Some(value)),
            Err(remedy) if io::stdin().is_terminal() => tell(&format!("  {remedy}\n")),
            Err(remedy) => {
                return Err(Error::new(
                    format!("the answer \"{}\" cannot be read", answer.trim().escape_debug()),
                    remedy,
                ));
            }
        }
    }
}
