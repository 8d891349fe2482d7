//! Conversions as text, so that an index can record those that it was built through.
//!
//! A gizmo is written out whole, as the FST is, so the index stays true if the gizmo is edited or
//! left behind. A decod is only named, since its databases of codes may be large and go on growing.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Conversions, Gizmo, Shared, TableOpener};
use crate::error::{Error, ErrorKind, Result};
use crate::record::TagList;
use crate::text::{lines, os_bytes, path_from_bytes};

impl Conversions {
    /// A line `gizmo:TAGS:FROM=TO,FROM=TO` for each gizmo, with its texts in hexadecimal, and a line
    /// `decod::NAME` for each decod. One in or below `folder` is named from there, so that the two
    /// can be moved together.
    pub(crate) fn describe(&self, folder: &Path) -> Vec<u8> {
        let mut text = Vec::new();
        for (gizmo, tags) in &self.gizmos {
            let rules = gizmo
                .0
                .rules()
                .map(|(from, to)| format!("{}={}", hex::encode(from), hex::encode(to)));
            let rules: Vec<_> = rules.collect();
            text.extend(format!("gizmo:{tags}:{}\n", rules.join(",")).as_bytes());
        }
        for decod in &self.decods {
            let name = decod.name.strip_prefix(folder).unwrap_or(&decod.name);
            text.extend([b"decod::", &*os_bytes(name.as_os_str()), b"\n"].concat());
        }
        text
    }

    /// Reads what [`Self::describe`] wrote. A decod that `loaded` has is not opened again.
    pub(crate) fn from_description(
        text: &[u8],
        folder: &Path,
        loaded: &Self,
        opener: &TableOpener,
    ) -> Result<Self> {
        let mut conversions = Self::default();
        for (_, line) in lines(text) {
            let parts: Vec<_> = line.splitn(3, |&byte| byte == b':').collect();
            match parts[..] {
                [b"gizmo", tags, rules] => {
                    let (tags, rules) =
                        TagList::parse(tags).zip(parse_rules(rules)).ok_or_else(malformed)?;
                    conversions.gizmos.push((Shared(Arc::new(Gizmo::new(rules)?)), tags));
                }
                [b"decod", b"", name] => {
                    let name = match name {
                        b"null" => PathBuf::from("null"),
                        name => folder.join(path_from_bytes(name)),
                    };
                    match loaded.decods.iter().find(|decod| decod.name == name) {
                        Some(decod) => conversions.decods.push(decod.clone()),
                        None => conversions.add_decod(&name, opener)?,
                    }
                }
                _ => return Err(malformed()),
            }
        }
        Ok(conversions)
    }
}

fn parse_rules(text: &[u8]) -> Option<Vec<(Vec<u8>, Vec<u8>)>> {
    let parse = |rule: &str| {
        let (from, to) = rule.split_once('=').filter(|(from, _)| !from.is_empty())?;
        hex::decode(from).ok().zip(hex::decode(to).ok())
    };
    str::from_utf8(text).ok()?.split_terminator(',').map(parse).collect()
}

fn malformed() -> Error {
    Error::new(ErrorKind::BadInput, "`index-conversions` in the database's .isis file is malformed")
}
