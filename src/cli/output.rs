//! Where a command's result goes.
//!
//! A regular file is written beside its destination and renamed over it, so a run that fails or is interrupted leaves
//! the old contents. Devices and pipes cannot be replaced, and are written in place.

use super::Failure;
use crate::llvm::Format;
use std::fs::{self, OpenOptions, Permissions};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

pub enum Output {
    Standard,
    File(PathBuf),
}

impl Output {
    /// The destination that `-o` names. It fails now, rather than after a long analysis, if it cannot be written.
    fn open(path: Option<&Path>) -> Result<Self, Failure> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else { return Ok(Self::Standard) };
        let output = Self::File(path.to_owned());
        if path.is_dir() {
            return Err(output.failure(&io::ErrorKind::IsADirectory.into()));
        }
        if !is_stream(path) {
            replacement_for(&follow_links(path)).map_err(|error| output.failure(&error))?;
        }
        Ok(output)
    }

    /// As [`Self::open`], for a result that is no module, and so must not take the place of one of the inputs.
    pub fn open_beside(path: Option<&Path>, inputs: &[PathBuf]) -> Result<Self, Failure> {
        let identity = |path: &Path| fs::metadata(path).ok().filter(|it| it.is_file()).map(|it| (it.dev(), it.ino()));
        if let Some(path) = path
            && let Some(output) = identity(path)
            && inputs.iter().any(|input| identity(input) == Some(output))
        {
            return Err(format!("{}: the output would overwrite an input", path.display()).into());
        }
        Self::open(path)
    }

    fn path(&self) -> Option<&Path> {
        match self {
            Self::Standard => None,
            Self::File(path) => Some(path),
        }
    }

    pub fn module_format(&self) -> Format {
        self.path().map_or(Format::Text, Format::of_path)
    }

    fn is_terminal(&self) -> bool {
        matches!(self, Self::Standard) && io::stdout().is_terminal()
    }

    /// Whether the result may be coloured.
    pub fn wants_colour(&self) -> bool {
        self.is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && std::env::var_os("TERM").is_some_and(|value| value != "dumb")
    }

    /// Writes the whole result. A reader that stops reading is no failure.
    pub fn write(&self, produce: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let written = match self {
            Self::Standard => buffered(io::stdout().lock(), produce),
            Self::File(path) if is_stream(path) => {
                OpenOptions::new().append(true).open(path).and_then(|file| buffered(file, produce))
            }
            Self::File(path) => replace(&follow_links(path), produce),
        };
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(self.failure(&error)),
            _ => Ok(()),
        }
    }

    fn failure(&self, error: &io::Error) -> Failure {
        let name = self.path().map_or("standard output".into(), |path| path.display().to_string());
        // A temporary file's errors name that file, which the user never asked for.
        let cause = if error.get_ref().is_some() { error.kind().to_string() } else { error.to_string() };
        format!("{name}: cannot write: {cause}").into()
    }
}

/// Whether the path stands for a device, a pipe or an open descriptor.
fn is_stream(path: &Path) -> bool {
    let descriptors = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    descriptors.iter().any(|prefix| path.starts_with(prefix)) || fs::metadata(path).is_ok_and(|it| !it.is_file())
}

/// The file that writing to `path` would change, whether it exists yet or not.
fn follow_links(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default()
}

/// An empty file that can be renamed to `path`, with the permissions that `path` has or would get.
fn replacement_for(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let permissions = Permissions::from_mode(0o666);
    let file = tempfile::Builder::new().prefix(".chi-llvm-").permissions(permissions).tempfile_in(folder)?;
    match OpenOptions::new().write(true).open(path) {
        Ok(old) => file.as_file().set_permissions(old.metadata()?.permissions())?,
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        Err(error) => return Err(error),
    }
    Ok(file)
}

fn replace(path: &Path, produce: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let file = replacement_for(path)?;
    buffered(file.as_file(), produce)?;
    file.persist(path)?;
    Ok(())
}

fn buffered(sink: impl Write, produce: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, sink);
    produce(&mut out)?;
    out.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        fs::write(&path, "old").unwrap();
        let written = Output::open(Some(&path)).unwrap().write(|out| {
            out.write_all(&[0; 1 << 20])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(written.is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_link_and_its_permissions_survive() {
        let folder = tempfile::tempdir().unwrap();
        let (link, file) = (folder.path().join("link"), folder.path().join("file"));
        fs::write(&file, "old").unwrap();
        fs::set_permissions(&file, Permissions::from_mode(0o640)).unwrap();
        std::os::unix::fs::symlink("file", &link).unwrap();
        Output::open(Some(&link)).unwrap().write(|out| out.write_all(b"new")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&file).unwrap(), "new");
        assert_eq!(fs::metadata(&file).unwrap().mode() & 0o777, 0o640);
    }
}
