//! Gizmo and decod: changes made to each record as it is read.

use crate::error::Result;
use crate::record::Record;

#[derive(Clone, Default)]
pub(crate) struct Conversions {}

impl Conversions {
    pub fn is_empty(&self) -> bool {
        true
    }

    pub fn apply(&self, _record: &mut Record) -> Result<()> {
        Ok(())
    }
}
