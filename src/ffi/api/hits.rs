//! `isis_hits`, which searches make and formats take.

use crate::Hits;
use crate::ffi::handles::{Kind, Object};

/// The MFNs that a search found, ascending until they are sorted. Later writes do not change them.
pub(crate) struct HitsHandle(pub(super) Hits);

impl Object for HitsHandle {
    const KIND: Kind = Kind::Hits;
}
