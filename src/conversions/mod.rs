//! Gizmo and decod: databases of rules that change a record after it is read.

mod decod;
mod description;
mod gizmo;
mod table;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use gizmo::Gizmo;
pub(crate) use table::TableOpener;

use crate::error::Result;
use crate::record::{RawRecord, TagList};
use decod::Decod;

/// Gizmo and decod databases, loaded and ready to change records as they are read.
///
/// The default has none. A [`Reader`](crate::Reader) applies them: the gizmos in order, and then the
/// decod. Clones are cheap.
#[derive(Clone, Default, PartialEq)]
pub struct Conversions {
    gizmos: Vec<(Shared<Gizmo>, TagList)>,
    decods: Vec<NamedDecod>,
}

#[derive(Clone, PartialEq)]
struct NamedDecod {
    rules: Shared<Decod>,
    /// The absolute name of the database.
    name: PathBuf,
}

/// Only clones are equal, since a database may have changed between two loads.
struct Shared<T>(Arc<T>);

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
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
        let taken = self.gizmos.iter().map(|(gizmo, _)| gizmo.0.memory()).sum();
        let gizmo = Gizmo::load_within(gizmo::MAX_MEMORY.saturating_sub(taken), name, opener)?;
        self.gizmos.push((Shared(Arc::new(gizmo)), tags));
        Ok(())
    }

    pub(crate) fn add_decod(&mut self, name: &Path, opener: &TableOpener) -> Result<()> {
        let rules = Shared(Arc::new(Decod::load(name, opener)?));
        let name = if name == Path::new("null") {
            name.to_owned()
        } else {
            opener.files.locate(name)?.path("mst")?.with_extension("")
        };
        self.decods.push(NamedDecod { rules, name });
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
            gizmo.0.apply(record, tags)?;
        }
        self.decods.iter().try_for_each(|decod| decod.rules.0.apply(record))
    }
}

impl fmt::Debug for Conversions {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decods: Vec<_> = self.decods.iter().map(|decod| &decod.name).collect();
        out.debug_struct("Conversions")
            .field("gizmos", &self.gizmos.len())
            .field("decods", &decods)
            .finish()
    }
}
