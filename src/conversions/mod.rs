//! Gizmo and decod: databases of rules that change a record after it is read.

mod decod;
mod gizmo;
mod table;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use gizmo::Gizmo;
pub(crate) use table::TableOpener;

use crate::error::{Error, ErrorKind, Result};
use crate::record::{RawRecord, TagList};
use crate::text::{lines, os_bytes, path_from_bytes};
use decod::Decod;

/// Gizmo and decod databases, loaded and ready to change records as they are read.
///
/// The default has none. A [`Reader`](crate::Reader) applies them: the gizmos in order, and then the
/// decod. Clones are cheap.
#[derive(Clone, Default, PartialEq)]
pub struct Conversions {
    gizmos: Vec<(Loaded<Gizmo>, TagList)>,
    decods: Vec<Loaded<Decod>>,
}

struct Loaded<T> {
    rules: Arc<T>,
    /// The absolute name of the database.
    name: PathBuf,
}

impl<T> Loaded<T> {
    fn new(rules: T, name: &Path, opener: &TableOpener) -> Result<Self> {
        let name = if name == Path::new("null") {
            name.to_owned()
        } else {
            opener.files.locate(name)?.path("mst")?.with_extension("")
        };
        Ok(Self { rules: Arc::new(rules), name })
    }
}

/// Only clones are equal, since the database may have changed between two loads.
impl<T> PartialEq for Loaded<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rules, &other.rules)
    }
}

impl<T> Clone for Loaded<T> {
    fn clone(&self) -> Self {
        Self { rules: self.rules.clone(), name: self.name.clone() }
    }
}

impl Conversions {
    pub(crate) const fn none() -> &'static Self {
        static NONE: Conversions = Conversions { gizmos: Vec::new(), decods: Vec::new() };
        &NONE
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.gizmos.is_empty() && self.decods.is_empty()
    }

    pub(crate) fn add_gizmo(
        &mut self,
        name: &Path,
        tags: TagList,
        opener: &TableOpener,
    ) -> Result<()> {
        self.gizmos.push((Loaded::new(Gizmo::load(name, opener)?, name, opener)?, tags));
        Ok(())
    }

    pub(crate) fn add_decod(&mut self, name: &Path, opener: &TableOpener) -> Result<()> {
        self.decods.push(Loaded::new(Decod::load(name, opener)?, name, opener)?);
        Ok(())
    }

    pub(crate) fn has_gizmo(&self) -> bool {
        !self.gizmos.is_empty()
    }

    pub(crate) fn has_decod(&self) -> bool {
        !self.decods.is_empty()
    }

    pub(crate) fn clear_gizmos(&mut self) {
        self.gizmos.clear();
    }

    pub(crate) fn clear_decod(&mut self) {
        self.decods.clear();
    }

    #[inline]
    pub(crate) fn apply(&self, record: &mut RawRecord) -> Result<()> {
        for (gizmo, tags) in &self.gizmos {
            gizmo.rules.apply(record, tags)?;
        }
        self.decods.iter().try_for_each(|decod| decod.rules.apply(record))
    }

    /// A line `gizmo:TAGS:NAME` or `decod::NAME` for each database. One that lies in or below
    /// `folder` is named from there, so that the two can be moved together.
    pub(crate) fn describe(&self, folder: &Path) -> Vec<u8> {
        let line = |kind: &str, tags: &TagList, name: &Path| {
            let name = os_bytes(name.strip_prefix(folder).unwrap_or(name).as_os_str());
            [format!("{kind}:{tags}:").as_bytes(), &name, b"\n"].concat()
        };
        let gizmos = self.gizmos.iter().map(|(gizmo, tags)| line("gizmo", tags, &gizmo.name));
        let decods =
            self.decods.iter().map(|decod| line("decod", &TagList::default(), &decod.name));
        gizmos.chain(decods).flatten().collect()
    }

    /// Loads the databases that [`Self::describe`] listed.
    pub(crate) fn load_described(text: &[u8], folder: &Path, opener: &TableOpener) -> Result<Self> {
        let mut conversions = Self::default();
        for (_, line) in lines(text) {
            let mut parts = line.splitn(3, |&byte| byte == b':');
            let kind = parts.next();
            let tags = parts.next().and_then(TagList::parse);
            let name = parts.next().map(|name| match name {
                b"null" => PathBuf::from("null"),
                name => folder.join(path_from_bytes(name)),
            });
            match (kind, tags, name) {
                (Some(b"gizmo"), Some(tags), Some(name)) => {
                    conversions.add_gizmo(&name, tags, opener)?
                }
                (Some(b"decod"), _, Some(name)) => conversions.add_decod(&name, opener)?,
                _ => {
                    let cause = format!("`{}` names no gizmo or decod", line.escape_ascii());
                    return Err(Error::new(ErrorKind::BadInput, cause));
                }
            }
        }
        Ok(conversions)
    }
}

impl fmt::Debug for Conversions {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let gizmos: Vec<_> = self.gizmos.iter().map(|(gizmo, _)| &gizmo.name).collect();
        let decods: Vec<_> = self.decods.iter().map(|decod| &decod.name).collect();
        out.debug_struct("Conversions").field("gizmos", &gizmos).field("decods", &decods).finish()
    }
}
