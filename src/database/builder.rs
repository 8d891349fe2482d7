//! Choosing how a database is opened or created.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use super::handle::Database;
use super::index_options::IndexOptions;
use super::options::{Existing, Options};
use super::sandbox::Sandbox;
use crate::error::{Error, ErrorKind, Result};
use crate::store::Layout;
use crate::text::{Encoding, TextMode};
use crate::transaction::{Durability, Mode};

/// The settings of a [`Database`], which stay fixed for as long as it is open. Scripts, and the
/// jobs that open a database themselves, take them too, but decide for themselves whether to write
/// and what to replace.
///
/// ```
/// # let (folder, _) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::{Database, Encoding, Layout};
///
/// let db = Database::builder()
///     .encoding(Encoding::Cp850)
///     .layout(Layout::from_name("win1030")?)
///     .create(folder.path().join("archive"))?;
/// assert_eq!(db.encoding(), Encoding::Cp850);
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct DatabaseBuilder {
    options: Options,
    sandbox: Sandbox,
    index: Option<IndexOptions>,
    replaces: bool,
}

impl DatabaseBuilder {
    /// Opens the files for writing too. The default is to read only.
    pub fn writable(mut self, writable: bool) -> Self {
        self.options.mode = if writable { Mode::Write } else { Mode::Read };
        self
    }

    /// Opens the files for writing too, unless they are write-protected.
    pub fn writable_if_possible(mut self) -> Self {
        self.options.mode = Mode::WriteIfPossible;
        self
    }

    /// The database's encoding, in place of the recorded or detected one. A new database records it.
    pub fn encoding(mut self, encoding: impl Into<Option<Encoding>>) -> Self {
        self.options.encoding = encoding.into();
        self
    }

    /// What searches, field updates, exchange files and formats compiled
    /// [for this database](crate::FormatBuilder::for_database) are written in. A [`Record`](crate::Record)
    /// always takes UTF-8.
    pub fn text_mode(mut self, mode: TextMode) -> Self {
        self.options.text_mode = mode;
        self
    }

    /// The layout of new files. That of existing ones is always found from them.
    pub fn layout(mut self, layout: impl Into<Option<Layout>>) -> Self {
        self.options.layout = layout.into();
        self
    }

    /// When writes wait for the disk. The default is at each commit.
    pub fn durability(mut self, durability: Durability) -> Self {
        self.options.durability = durability;
        self
    }

    /// How long to wait for other writers. The default is ten seconds.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.options.timeout = timeout;
        self
    }

    /// Whether each commit updates the index, as it does by default. Without that, records await
    /// [`Database::update_index`].
    pub fn indexing(mut self, indexing: bool) -> Self {
        self.options.indexing = indexing;
        self
    }

    /// Reads through a memory mapping.
    ///
    /// # Safety
    ///
    /// Nobody may write to the database while it is open. Rust leaves a change to mapped bytes
    /// undefined, and the original programs also shorten files in place, which kills the process.
    #[allow(unsafe_code)]
    pub unsafe fn mapped(mut self, mapped: bool) -> Self {
        self.options.mapped = mapped;
        self
    }

    /// What the database's FST, and the formats in its jobs, may do.
    pub fn sandbox(mut self, sandbox: Sandbox) -> Self {
        self.sandbox = sandbox;
        self
    }

    /// Says what made the present index, for one that another program built from files with other
    /// names. Searches and updates then use these, and so do the jobs that check, repair, import or
    /// restore. A [`Script`](crate::Script) names its own, and refuses this setting.
    pub fn index_options(mut self, options: IndexOptions) -> Self {
        self.index = Some(options);
        self
    }

    /// Lets [`Self::create`] replace a database of the same name.
    pub fn replace(mut self, replace: bool) -> Self {
        self.replaces = replace;
        self
    }

    /// Opens the database `name`, a path with or without `.mst`. Any commit that a crash cut short
    /// is completed first.
    pub fn open(&self, name: impl AsRef<Path>) -> Result<Database> {
        let name = name.as_ref();
        self.with_index(Database::open_with(name, &self.options(Some(name))?)?)
    }

    /// Makes an empty database, and opens it for writing. Its text is kept as UTF-8 unless an
    /// encoding is named. It has no index until [`Database::build_index`] makes one.
    pub fn create(&self, name: impl AsRef<Path>) -> Result<Database> {
        let name = name.as_ref();
        let mut options = self.options(Some(name))?;
        options.encoding.get_or_insert(Encoding::Utf8);
        self.with_index(Database::create_with(name, &options, Existing::replace_if(self.replaces))?)
    }

    /// Gives a database that has just been opened the index options, if any were set.
    pub(crate) fn with_index(&self, mut database: Database) -> Result<Database> {
        if let Some(options) = &self.index {
            let spec = options.to_spec(&mut database)?;
            database.index = database.new_index(spec)?;
        }
        Ok(database)
    }

    /// The options for the database `name`, or for `None` those of a script's databases.
    pub(crate) fn options(&self, name: Option<&Path>) -> Result<Options> {
        if name.is_none() && self.index.is_some() {
            let cause = "index options do not apply to a script, which names its own FST";
            return Err(Error::new(ErrorKind::InvalidArgument, cause));
        }
        Ok(Options { environment: self.sandbox.environment(name)?, ..self.options.clone() })
    }
}

impl fmt::Debug for DatabaseBuilder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("DatabaseBuilder")
            .field("mode", &self.options.mode)
            .finish_non_exhaustive()
    }
}
