//! Bytes to blocks, losslessly, and what each dialect allows.

mod block;
mod dialect;
mod edit;
mod foreign;
mod formula;
mod parse;
mod source;
mod statement;
mod token;

pub use block::{Block, Form, Line, Macros, Word};
pub use dialect::Dialect;
pub use edit::{Edits, push_number};
pub use formula::{Formula, Function, Operator, Variable};
pub use parse::parse;
pub use source::{Mark, Source, utf16_encoding};
pub use statement::{Assignment, Keyword, Statement};
