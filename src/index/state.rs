//! [`Index`]: a spec, and what has been opened, compiled and worked out for it.

use std::path::PathBuf;
use std::sync::Arc;

use super::dictionary::Dictionary;
use super::host::FstHost;
use super::keys::{KeyMaker, KeyRules};
use super::spec::{IndexSpec, SourceText, TextSource};
use crate::compat::Compat;
use crate::conversions::{Conversions, TableOpener};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::fst::{Folding, Fst, KeyForm, Rules, StopWords};
use crate::inverted::{Posting, resembled_layout};
use crate::pft::{CompileOptions, Dialect, FormatEncoding};
use crate::record::RawRecord;
use crate::store::IndexLayout;
use crate::text::{Encoding, Tables, without_ctrl_z};
use crate::transaction::{Connection, Snapshot};

/// Use it with one connection only, since what it caches is of that one's files.
pub(crate) struct Index {
    pub dictionary: Dictionary,
    pub(super) keys: KeyMaker,
    pub(super) learnt: LearntTables,
    spec: IndexSpec,
    compat: Compat,
    /// The rules last compiled, and the texts that they came from.
    compiled: Option<(Sources, Arc<KeyRules>)>,
    /// What the caller has loaded. If `DB.isis` names a decod among these, it needs no grant.
    pub callers_conversions: Conversions,
}

/// What is known of the tables that built one index.
#[derive(Default)]
pub(super) struct LearntTables {
    /// The dictionary's generation and the encoding for which the rest holds.
    pub valid_for: Option<(u64, Encoding)>,
    pub tables: Option<Tables>,
    /// Until the tables are known, those that another program may have used.
    pub candidates: Vec<Tables>,
}

/// The texts that an index is made by.
#[derive(Clone, PartialEq)]
pub(crate) struct Sources {
    pub fst: SourceText,
    pub stop_words: SourceText,
    /// As `Conversions::describe` gives them.
    pub conversions: Vec<u8>,
}

/// Which texts come first, where the spec names none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prefer {
    /// Those that built the present index, so that its keys stay alike.
    AsBuilt,
    /// `DB.fst` and `DB.stw`, which the user may have changed for a new index.
    Files,
}

impl Index {
    pub fn new(
        spec: IndexSpec,
        compat: Compat,
        host: Box<dyn FstHost>,
        database: &Snapshot,
    ) -> Result<Self> {
        let dictionary = match &spec.name {
            Some(name) => Dictionary::at(host.files().locate(name)?, database)?,
            None => Dictionary::default(),
        };
        Ok(Self {
            dictionary,
            keys: KeyMaker::new(host),
            learnt: LearntTables::default(),
            callers_conversions: Conversions::default(),
            spec,
            compat,
            compiled: None,
        })
    }

    pub fn spec(&self) -> &IndexSpec {
        &self.spec
    }

    pub(super) fn compat(&self) -> Compat {
        self.compat
    }

    pub fn host(&self) -> &dyn FstHost {
        &*self.keys.host
    }

    #[inline]
    pub fn encoding(&self, database: &Connection) -> Encoding {
        self.spec.tables.as_ref().map_or_else(|| database.encoding(), Tables::encoding)
    }

    /// The form of the keys that an update adds.
    pub(super) fn key_form(&self, database: &Connection) -> KeyForm {
        if self.compat.folds_keys_on_update(self.encoding(database)) {
            KeyForm::FOLDED
        } else {
            KeyForm { folding: Folding::Prefix, with_stop_words: false }
        }
    }

    /// The one asked for, else that of the present index, else the usual one for the master file.
    pub(super) fn layout_for_new_index(&mut self, database: &mut Snapshot) -> Result<IndexLayout> {
        if let Some(layout) = self.spec.layout {
            return Ok(layout);
        }
        let preferred = database.preferred_layout().index;
        match self.dictionary.layout(database) {
            Err(error) if error.kind() == ErrorKind::NoIndex => Ok(preferred),
            Err(error) if error.kind() == ErrorKind::Damaged => {
                let stored = self.dictionary.unverified_spec(database)?;
                let likely = stored.map_or(preferred, |stored| stored.layout);
                Ok(resembled_layout(self.dictionary.owner_mut(database), likely))
            }
            layout => layout,
        }
    }

    /// The texts by which the present index was made. `None` if there is no FST.
    pub fn sources_as_built(&mut self, database: &mut Connection) -> Result<Option<Sources>> {
        self.sources(database, Prefer::AsBuilt)
    }

    pub(super) fn sources(
        &mut self,
        database: &mut Connection,
        prefer: Prefer,
    ) -> Result<Option<Sources>> {
        let stored = if self.compat.completes_index_spec() {
            self.dictionary.stored_spec(&mut database.snapshot)?
        } else {
            None
        };
        let choose = |given: &Option<TextSource>, extension, stored: Option<&Vec<u8>>| {
            let stored = stored.cloned().map(SourceText::from);
            match given {
                Some(source) => self.read_source(database, source).map(Some),
                None if !self.compat.completes_index_spec() => Ok(None),
                None if stored.is_some() && prefer == Prefer::AsBuilt => Ok(stored),
                None => Ok(self.companion_text(database, extension)?.or(stored)),
            }
        };

        let stored_fst = stored.as_ref().map(|stored| &stored.fst);
        let Some(fst) = choose(&self.spec.fst, "fst", stored_fst)? else { return Ok(None) };
        // ABCD ships databases whose FST is an empty file, and which are meant to have no keys.
        if prefer == Prefer::AsBuilt && self.spec.fst.is_none() && fst.bytes.trim_ascii().is_empty()
        {
            return Ok(None);
        }

        // A new index that is made from the files is made from them alone: whoever has deleted
        // `DB.stw` from beside `DB.fst` wants no stop words.
        let stored = stored.filter(|_| prefer == Prefer::AsBuilt || fst.file.is_none());
        let stored_stop_words = stored.as_ref().map(|stored| &stored.stop_words);
        let stop_words =
            choose(&self.spec.stop_words, "stw", stored_stop_words)?.unwrap_or_default();
        let conversions = match stored {
            Some(stored) if prefer == Prefer::AsBuilt && self.spec.conversions.is_empty() => {
                stored.conversions
            }
            _ if !self.compat.writes_settings_file() => Vec::new(),
            _ => self.spec.conversions.describe(database.snapshot.location.folder()),
        };
        Ok(Some(Sources { fst, stop_words, conversions }))
    }

    /// Like [`Self::sources`], for work that cannot do without an FST.
    pub(super) fn required_sources(
        &mut self,
        database: &mut Connection,
        prefer: Prefer,
    ) -> Result<Sources> {
        self.sources(database, prefer)?.ok_or_else(|| {
            let location = &database.snapshot.location;
            let file = location.path("fst").unwrap_or_else(|_| location.name().to_owned());
            let cause = "there is no field select table to say what should be indexed";
            Error::new(ErrorKind::NotFound, cause).in_file(file)
        })
    }

    /// The database's text file with this extension, if it has one.
    pub fn companion_text(
        &self,
        database: &Connection,
        extension: &str,
    ) -> Result<Option<SourceText>> {
        let location = &database.snapshot.location;
        let Some(bytes) = location.read(extension)? else { return Ok(None) };
        self.file_text(database, &bytes, location.path(extension)?).map(Some)
    }

    fn read_source(&self, database: &Connection, source: &TextSource) -> Result<SourceText> {
        match source {
            TextSource::Bytes(bytes) => Ok(bytes.clone().into()),
            TextSource::File(path) => {
                // What the caller names itself is always granted.
                let files = self.host().files().clone().unconfined();
                let files = files.with_folder(database.snapshot.location.folder().to_owned());
                let bytes = files.read(path, self.host().limits().source)?;
                self.file_text(database, &bytes, path.clone())
            }
        }
    }

    fn file_text(&self, database: &Connection, bytes: &[u8], file: PathBuf) -> Result<SourceText> {
        let text = self.spec.text_mode.file_text(bytes, self.encoding(database));
        let text = text.map_err(|error| error.in_file(&file))?;
        Ok(SourceText { bytes: without_ctrl_z(&text).to_vec(), file: Some(file) })
    }

    /// The conversions that `sources` describes.
    pub fn conversions(&self, database: &Snapshot, sources: &Sources) -> Result<Conversions> {
        if sources.conversions.is_empty() || !self.spec.conversions.is_empty() {
            return Ok(self.spec.conversions.clone());
        }
        let folder = database.location.folder();
        let opener = TableOpener { files: self.host().files().clone(), options: database.options };
        Conversions::from_description(
            &sources.conversions,
            folder,
            &self.callers_conversions,
            &opener,
        )
        .map_err(|error| {
            let error = error.adding("the index was built through that, and needs it");
            let is_denied = error.kind() == ErrorKind::Denied;
            error.suggesting(if is_denied { Remedy::Allow } else { Remedy::BuildIndex })
        })
    }

    /// Compiles the texts, unless they are those of the last call.
    pub(super) fn rules(
        &mut self,
        database: &Snapshot,
        sources: &Sources,
        tables: Tables,
        layout: IndexLayout,
    ) -> Result<Arc<KeyRules>> {
        // Every job asks for the rules once, before it runs the FST.
        self.keys.host.begin_job();
        let [short_key, max_key] = layout.key_lengths;
        let earlier = self.compiled.as_ref().filter(|(compiled, _)| compiled == sources);
        let fst = match earlier.map(|(_, rules)| rules) {
            Some(rules)
                if rules.extraction.tables == tables && rules.extraction.max_key == max_key =>
            {
                return Ok(rules.clone());
            }
            Some(rules) if rules.extraction.tables.encoding() == tables.encoding() => {
                rules.extraction.fst.clone()
            }
            _ => self.compile(&sources.fst, tables.encoding())?,
        };
        let stop_words = if self.compat.folds_stop_words() {
            StopWords::new(&sources.stop_words.bytes, &tables, short_key)
        } else {
            StopWords::as_written(&sources.stop_words.bytes, short_key)
        };
        let rules = Arc::new(KeyRules {
            conversions: self.conversions(database, sources)?,
            extraction: Rules { fst, stop_words, tables, max_key },
        });
        self.compiled = Some((sources.clone(), rules.clone()));
        Ok(rules)
    }

    fn compile(&self, fst: &SourceText, encoding: Encoding) -> Result<Fst> {
        let options = CompileOptions {
            format_encoding: FormatEncoding::within_database(self.spec.text_mode, encoding),
            dialect: Dialect::Cisis,
            files: self.host().files(),
            limits: self.host().limits(),
        };
        Fst::compile(&fst.bytes, encoding, &options).map_err(|error| fst.blame(error))
    }

    /// Gives `emit` each key of `record`, which the conversions and `proc` change on the way.
    pub(super) fn each_link(
        &mut self,
        database: &mut Snapshot,
        rules: &KeyRules,
        form: KeyForm,
        record: &mut RawRecord,
        emit: impl FnMut(&[u8], Posting) -> Result<()>,
    ) -> Result<()> {
        self.keys.each_link(rules, form, database, &mut self.dictionary, record, emit)
    }
}
