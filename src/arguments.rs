//! What `isis` and the C API read alike in their arguments. It uses only the public API.

use std::path::Path;

use crate::{Conversions, Database, Error, ErrorKind, Result};

pub(crate) fn invalid(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidArgument, cause)
}

/// Each gizmo is a database's name, which tags may follow, as in `accents,24,70/79`.
pub(crate) fn load_conversions(
    database: &mut Database,
    gizmos: &[String],
    decod: Option<&Path>,
) -> Result<Conversions> {
    let mut conversions = Conversions::default();
    for gizmo in gizmos {
        match gizmo.split_once(',') {
            Some((name, tags)) => conversions.load_gizmo(database, name, Some(tags))?,
            None => conversions.load_gizmo(database, gizmo, None)?,
        }
    }
    if let Some(decod) = decod {
        conversions.load_decod(database, decod)?;
    }
    Ok(conversions)
}
