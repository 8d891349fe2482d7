//! Loading gizmos and a decod for a database.

use std::path::Path;

use super::handle::Database;
use crate::conversions::{Conversions, TableOpener};
use crate::error::{Error, ErrorKind, Result};
use crate::record::TagList;

impl Conversions {
    /// Adds the gizmo database `name`, which is also looked for beside `database`. It applies to
    /// `tags`, which are written as `24,70/79`, or else to every field.
    pub fn load_gizmo(
        &mut self,
        database: &mut Database,
        name: impl AsRef<Path>,
        tags: Option<&str>,
    ) -> Result<()> {
        let name = name.as_ref();
        let parse = |tags: &str| {
            TagList::parse(tags.as_bytes()).filter(|_| !tags.is_empty()).ok_or_else(|| {
                let cause = format!(
                    "the gizmo `{},{tags}` should be a database, and then tags such as ,24,70/79",
                    name.display()
                );
                Error::new(ErrorKind::InvalidArgument, cause)
            })
        };
        let tags = tags.map(parse).transpose()?.unwrap_or_default();
        self.add_gizmo(name, tags, &opener(database))
    }

    /// Adds the decod database `name`, which is also looked for beside `database`.
    pub fn load_decod(&mut self, database: &mut Database, name: impl AsRef<Path>) -> Result<()> {
        self.add_decod(name.as_ref(), &opener(database))?;
        database.index.callers_conversions = self.clone();
        Ok(())
    }
}

/// What the caller names itself is always granted.
fn opener(database: &Database) -> TableOpener {
    let files = database.format_environment().files.unconfined();
    TableOpener { files, ..database.options.table_opener() }
}
