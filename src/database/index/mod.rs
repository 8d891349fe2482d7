//! A database's inverted file.

use super::Database;
use crate::error::Result;
use crate::progress::Progress;

#[derive(Default)]
pub(super) struct IndexState {}

impl Database {
    pub(super) fn index_written(&mut self, _mfns: &[u32]) -> Result<()> {
        Ok(())
    }

    pub(crate) fn rebuild_index(&mut self, _progress: &mut Progress) -> Result<bool> {
        Ok(false)
    }

    pub(crate) fn check_index(&mut self, _progress: &mut Progress) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}
