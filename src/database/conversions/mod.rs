//! Gizmo and decod: changes made to each record as it is read.

mod decod;
mod gizmo;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

pub(super) use gizmo::Gizmo;

use super::{Database, Mode, Options, Status};
use crate::error::{Error, ErrorKind, Result};
use crate::record::RawRecord;
use decod::Decod;

/// The gizmos apply in the order given, and then the decod databases.
#[derive(Clone, Default)]
pub(crate) struct Conversions {
    gizmos: Vec<(Arc<Gizmo>, Vec<RangeInclusive<u16>>)>,
    decods: Vec<Arc<Decod>>,
}

impl Conversions {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.gizmos.is_empty() && self.decods.is_empty()
    }

    /// With no `tags`, it applies to every field.
    pub fn add_gizmo(
        &mut self,
        name: &Path,
        tags: &[RangeInclusive<u16>],
        options: &Options,
    ) -> Result<()> {
        self.gizmos.push((Arc::new(Gizmo::load(name, options)?), tags.to_vec()));
        Ok(())
    }

    pub fn add_decod(&mut self, name: &Path, options: &Options) -> Result<()> {
        self.decods.push(Arc::new(Decod::load(name, options)?));
        Ok(())
    }

    pub fn clear_gizmos(&mut self) {
        self.gizmos.clear();
    }

    pub fn clear_decod(&mut self) {
        self.decods.clear();
    }

    pub fn apply(&self, record: &mut RawRecord) -> Result<()> {
        for (gizmo, tags) in &self.gizmos {
            gizmo.apply(record, |tag| {
                tags.is_empty() || tags.iter().any(|range| range.contains(&tag))
            })?;
        }
        self.decods.iter().try_for_each(|decod| decod.apply(record))
    }
}

impl Database {
    pub(crate) fn conversions_mut(&mut self) -> &mut Conversions {
        &mut self.conversions
    }

    /// Adds conversions that the caller names, which may lie anywhere, or beside the database.
    pub(crate) fn convert_as_read(
        &mut self,
        gizmos: &[String],
        decod: Option<&Path>,
    ) -> Result<()> {
        let mut options = self.options.clone();
        options.environment.files = self.format_environment().files.unconfined();
        for gizmo in gizmos {
            let (name, tags) = name_and_tags(gizmo)?;
            self.conversions.add_gizmo(name, &tags, &options)?;
        }
        decod.map_or(Ok(()), |name| self.conversions.add_decod(name, &options))
    }
}

/// `DB,24,70/79`, as `mx` takes it.
fn name_and_tags(gizmo: &str) -> Result<(&Path, Vec<RangeInclusive<u16>>)> {
    let range = |tags: &str| {
        let (from, to) = tags.split_once(['/', '-']).unwrap_or((tags, tags));
        Some(from.trim().parse().ok()?..=to.trim().parse().ok()?).filter(|range| !range.is_empty())
    };
    let mut parts = gizmo.split(',');
    let name = Path::new(parts.next().unwrap_or_default());
    let tags = parts.map(range).collect::<Option<_>>().ok_or_else(|| {
        let cause =
            format!("the gizmo `{gizmo}` should be a database, and then tags such as ,24,70/79");
        Error::new(ErrorKind::InvalidArgument, cause)
    })?;
    Ok((name, tags))
}

fn open_table(name: &Path, options: &Options) -> Result<Database> {
    Database::open(name, &Options { mode: Mode::Read, ..options.clone() })
}

/// Reads each active record of a table that has any field. An error of `read` is made to name the record.
fn each_rule(
    name: &Path,
    options: &Options,
    mut read: impl FnMut(&RawRecord) -> Result<()>,
) -> Result<()> {
    let mut table = open_table(name, options)?;
    let (mut scan, mut record) = (table.scan()?, RawRecord::new());
    for mfn in (1..scan.next_mfn()).take_while(|_| table.has_master()) {
        if scan.fetch(mfn, &mut record)? == Status::Active && record.len() > 0 {
            read(&record).map_err(|error| error.in_file(name).at_mfn(mfn))?;
        }
    }
    Ok(())
}

/// The most that conversion may make of one record.
const MAX_GROWTH: usize = 64 << 20;

fn check_growth(size: usize, record: u32) -> Result<()> {
    if size <= MAX_GROWTH {
        return Ok(());
    }
    let cause = format!("gizmo or decod makes the record longer than {MAX_GROWTH} bytes");
    Err(Error::new(ErrorKind::Limit, cause).at_mfn(record))
}
