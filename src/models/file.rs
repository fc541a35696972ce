//! Reading a user's model file.

use super::syntax::{Mistake, Parser};
use crate::config::ModelFile;
use crate::encoding;
use std::io::Read;
use std::path::Path;

const MOST_BYTES: u64 = 16 << 20;

/// Why a model file was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The file could not be read, or is too large.
    #[error("cannot read {file}: {cause}")]
    #[non_exhaustive]
    Unreadable {
        /// Its path.
        file: String,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The file has a mistake.
    #[error("{file}:{line}: {cause}")]
    #[non_exhaustive]
    Mistake {
        /// Its path or name.
        file: String,
        /// From 1.
        line: usize,
        /// What is wrong there.
        cause: String,
    },
}

impl ModelError {
    fn mistake(file: &str, Mistake { line, cause }: Mistake) -> Self {
        Self::Mistake { file: file.into(), line, cause }
    }
}

impl ModelFile {
    /// Reads and checks a file in UTF-8, UTF-16 or UTF-32.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ModelError> {
        let file = path.as_ref().display().to_string();
        let bytes =
            read_bounded(path.as_ref()).map_err(|cause| ModelError::Unreadable { file: file.clone(), cause })?;
        Self::parse(&file, &decode(&bytes).map_err(|mistake| ModelError::mistake(&file, mistake))?)
    }

    /// Checks models given as text. Messages call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, ModelError> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        Parser::new("", 64).parse(&text).map_err(|mistake| ModelError::mistake(name, mistake))?;
        Ok(Self { text: text.into() })
    }
}

fn read_bounded(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(std::io::Error::other(format!("a model file has at most {} MiB", MOST_BYTES >> 20)));
    }
    Ok(bytes)
}

fn decode(bytes: &[u8]) -> Result<String, Mistake> {
    encoding::decode(bytes).ok_or_else(|| match std::str::from_utf8(bytes) {
        Err(error) if encoding::wide_encoding(bytes).is_none() => Mistake {
            line: bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count(),
            cause: "this line is not valid UTF-8".into(),
        },
        _ => Mistake { line: 1, cause: "the file starts as UTF-16 or UTF-32, but is not valid as that".into() },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "chi-llvm models 1\r\n# größe\r\nf(int n) -> int:\r\n  range 0..n\r\n";

    #[test]
    fn reads_each_encoding() {
        let marked = format!("\u{feff}{TEXT}");
        let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        for text in [TEXT, &marked] {
            for bytes in [text.as_bytes().to_vec(), wide(text, u16::to_le_bytes), wide(text, u16::to_be_bytes)] {
                let file = ModelFile::parse("m", &decode(&bytes).unwrap()).unwrap();
                assert_eq!(&*file.text, TEXT.replace('\r', ""));
            }
        }
    }

    #[test]
    fn names_the_line_of_a_bad_byte() {
        assert_eq!(decode(b"a\nb\n\xff").unwrap_err().line, 3);
        assert!(decode(b"\xff\xfea\0b").unwrap_err().cause.contains("UTF-16"));
    }
}
