//! The folder that holds the default machine and the tool library.

use std::path::PathBuf;

use super::edit::{Editor, Target, with_file};
use crate::calibrate::{Findings, Kind};
use crate::error::{Error, Result};
use crate::files::RunFiles;
use crate::setup::{self, Library};

fn file(name: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("GCOMP_HOME").map(PathBuf::from).or_else(|| Some(dirs::config_dir()?.join("gcomp")));
    Some(folder?.join(name))
}

/// The same, to write to. Its folder is made.
fn place(name: &str) -> Result<PathBuf> {
    let path =
        file(name).ok_or_else(|| Error::new("this account has no folder for settings", "set GCOMP_HOME to one"))?;
    path.parent()
        .map_or(Ok(()), std::fs::create_dir_all)
        .map_err(|error| Error::io("make the folder for settings", &error))?;
    Ok(path)
}

pub fn default_machine() -> Option<PathBuf> {
    file("machine.json").filter(|path| path.is_file())
}

pub fn place_for_machine() -> Result<PathBuf> {
    place("machine.json")
}

/// Where the library is, or would be.
pub fn library_path() -> Option<PathBuf> {
    file("tools.json")
}

pub fn library() -> Result<Library> {
    library_path().filter(|path| path.is_file()).map_or(Ok(Library::default()), |path| with_file(&path, setup::load))
}

/// Returns what to tell the user.
pub fn save_in_library(findings: &Findings, files: &RunFiles) -> Result<String> {
    let path = place("tools.json")?;
    Editor::lock(&[Target { kind: Kind::Library, path: Some(&path), flag: "" }], files)?.merge(findings)
}
