//! Files that are written whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

pub enum Output {
    Stream(Box<dyn Write>),
    /// Written beside its place, and renamed into it.
    Staged(NamedTempFile, PathBuf),
}

impl Output {
    pub fn stdout() -> Self {
        Self::Stream(Box::new(io::stdout().lock()))
    }

    pub fn create(path: &Path) -> io::Result<Self> {
        // A link stays a link, and what it points to is replaced.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let earlier = fs::metadata(&path).ok();
        if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
            return Ok(Self::Stream(Box::new(File::options().write(true).open(path)?)));
        }
        if earlier.as_ref().is_some_and(|earlier| earlier.permissions().readonly()) {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made as any new file is, so that a sender under another account can read it.
        let staged =
            tempfile::Builder::new().prefix(".gcomp-").suffix(".tmp").make_in(folder, |path| File::create_new(path))?;
        if let Some(earlier) = earlier {
            // Some shared folders have no permissions to set.
            staged.as_file().set_permissions(earlier.permissions()).ok();
        }
        Ok(Self::Staged(staged, path))
    }

    pub fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Stream(stream) => stream,
            Self::Staged(file, _) => file.as_file_mut(),
        }
    }

    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::Stream(mut stream) => stream.flush(),
            Self::Staged(file, path) => {
                file.as_file().sync_data()?;
                file.persist(path).map(drop).map_err(|failure| failure.error)
            }
        }
    }
}
