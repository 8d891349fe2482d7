//! The names of fields, from a field definition table of WinISIS or of ABCD.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::parse_tag;
use crate::error::Result;
use crate::store::Location;
use crate::text::{Encoding, lines, normalize_file};

/// In WinISIS a line has the name and the subfields in these many columns, and then the tag.
const NAME_WIDTH: usize = 30;
const MAX_FILE: usize = 16 << 20;
/// ABCD keeps `base/def/LANGUAGE/DB.fdt` for `base/data/DB`.
const ABCD_LANGUAGES: [&str; 4] = ["en", "es", "pt", "fr"];

#[derive(Clone, Default)]
pub(crate) struct FieldNames(BTreeMap<u16, String>);

impl FieldNames {
    /// From the table `file`, or else from the database's own, if it has one.
    pub fn find(database: &Location, file: Option<&Path>, encoding: Encoding) -> Result<Self> {
        // Only names are taken from the table, so it needs no grant.
        let files = database.files().clone().unconfined();
        let own = database.path("fdt")?;
        let in_abcd = ABCD_LANGUAGES.iter().filter_map(|language| {
            Some(database.folder().parent()?.join("def").join(language).join(own.file_name()?))
        });
        let mut places = std::iter::once(own.clone()).chain(in_abcd);
        let path =
            file.map(Path::to_owned).or_else(|| places.find_map(|path| files.find(&path).ok()?));
        let Some(path) = path else { return Ok(Self::default()) };
        Self::parse(&files.read(&path, MAX_FILE)?, encoding).map_err(|error| error.in_file(path))
    }

    /// A file that is not Unicode is taken to be in the database's `encoding`.
    pub fn parse(file: &[u8], encoding: Encoding) -> Result<Self> {
        let is_unicode = crate::text::unicode_form(file).is_some() || str::from_utf8(file).is_ok();
        let encoding = if is_unicode { Encoding::Utf8 } else { encoding };
        let mut names = BTreeMap::new();
        for (_, line) in lines(&normalize_file(file, encoding)?) {
            let line = encoding.decode(line);
            if let Some((tag, name)) = abcd_entry(&line).or_else(|| winisis_entry(&line)) {
                names.entry(tag).or_insert_with(|| name.trim().to_owned());
            }
        }
        Ok(Self(names))
    }

    pub fn into_map(self) -> BTreeMap<u16, String> {
        self.0
    }

    /// The lowest tag for each name, in lower case.
    pub(super) fn tags(&self) -> HashMap<String, u16> {
        self.0.iter().rev().map(|(&tag, name)| (name.to_lowercase(), tag)).collect()
    }
}

/// `TYPE|TAG|NAME|...`, where type `S` is a subfield.
fn abcd_entry(line: &str) -> Option<(u16, &str)> {
    let mut parts = line.split('|');
    parts.next().filter(|kind| kind.trim() != "S")?;
    parse_tag(parts.next()?.trim().as_bytes()).zip(parts.next())
}

/// The name, the subfields, then the tag, length, type and repeatability.
fn winisis_entry(line: &str) -> Option<(u16, &str)> {
    let mut rest = line.trim_end();
    let mut word = "";
    for _ in 0..4 {
        let numeric = rest.trim_end_matches(|digit: char| digit.is_ascii_digit());
        word = &rest[numeric.len()..];
        rest = numeric.trim_end();
    }
    let end = rest.char_indices().nth(NAME_WIDTH).map_or(rest.len(), |(at, _)| at);
    parse_tag(word.as_bytes()).zip(rest[..end].split('\t').next())
}
