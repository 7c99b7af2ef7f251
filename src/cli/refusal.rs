//! Shows why the command refused, with the line at fault.

use std::io::{self, IsTerminal};
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

pub enum Refusal {
    /// From the library, with the name of the program if it was being read.
    Library(gcomp::Error, Option<String>),
    Command {
        cause: String,
        remedy: &'static str,
    },
}

impl From<gcomp::Error> for Refusal {
    fn from(error: gcomp::Error) -> Self {
        Self::Library(error, None)
    }
}

impl Refusal {
    pub fn io(doing: &str, path: &Path, error: &io::Error) -> Self {
        Self::Command {
            cause: format!("cannot {doing} {}: {error}", path.display()),
            remedy: "check the name, the folder, its permissions and its free space",
        }
    }

    /// The reader of our output has gone, as `head` does.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Library(error, _) if error.io_kind() == Some(io::ErrorKind::BrokenPipe))
    }

    pub fn render(&self) -> String {
        let (mut group, remedy) = match self {
            Self::Command { cause, remedy } => (Group::with_title(Level::ERROR.primary_title(cause)), *remedy),
            Self::Library(error, program) => {
                let group = Group::with_title(Level::ERROR.primary_title(error.cause()));
                let group = match (error.line().zip(error.excerpt()), error.file()) {
                    (Some((line, (text, span))), file) => {
                        let snippet = Snippet::source(text)
                            .line_start(line as usize)
                            .path(file.or(program.as_deref()).unwrap_or("input"));
                        group.element(snippet.annotation(AnnotationKind::Primary.span(span)))
                    }
                    (None, Some(file)) => group.element(Origin::path(file)),
                    (None, None) => group,
                };
                (group, error.remedy())
            }
        };
        group = group.element(Level::HELP.message(remedy));
        let has_colour =
            io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        if has_colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}
