//! Free-text search: a condition tried on each record, with no index.

use crate::database::Database;
use crate::database::format::{Formatter, Selection};
use crate::error::{Error, ErrorKind, Result};
use crate::pft::{FormatEncoding, Pft};
use crate::search::{FreeText, Hits, Scope, SearchOptions};
use crate::text::Encoding;
use crate::text::TextMode;

impl Database {
    pub(super) fn search_records(
        &mut self,
        expression: &[u8],
        scan: &FreeText,
        options: &SearchOptions,
    ) -> Result<Hits> {
        let (coding, encoding) = match options.text == TextMode::Unicode {
            true => (FormatEncoding::Unicode, Encoding::Utf8),
            false => (FormatEncoding::Raw(self.encoding()), self.encoding()),
        };
        let start = expression.len() - scan.condition.len();
        let place = |error: Error, offset| {
            error.at_source(expression, offset, |bytes| encoding.decode(bytes).into_owned())
        };
        // Readers type searches, so a condition gets none of the powers that the caller's formats have.
        let mut environment = self.format_environment();
        environment.files = environment.files.confined_to(Vec::new());
        let compiled = Pft::compile_condition(scan.condition, &environment.compile_options(coding));
        let condition = compiled.map_err(|error| {
            let moved = error
                .number()
                .into_iter()
                .fold(Error::new(error.kind(), error.cause()), Error::numbered);
            place(moved, start + error.offset().unwrap_or(0))
        })?;
        if condition.uses_host() {
            let cause = "a free-text search may only test the record's own fields";
            return Err(place(Error::new(ErrorKind::Denied, cause), start));
        }
        let earlier;
        let selection = match &scan.scope {
            Scope::Range(mfns) => Selection::Range(1.max(*mfns.start())..=*mfns.end()),
            Scope::Set(number) => {
                let unknown = || {
                    place(
                        Error::new(ErrorKind::Syntax, format!("there is no search #{number}")),
                        start,
                    )
                };
                earlier = options
                    .history
                    .map_or(Ok(None), |history| history.set(*number))?
                    .ok_or_else(unknown)?;
                Selection::List(&earlier.mfns)
            }
        };
        let mut hits = Hits::default();
        Formatter::default().run_all(&condition, self, selection, |batch| {
            hits.mfns
                .extend(batch.records().filter(|(_, text)| !text.is_empty()).map(|(mfn, _)| mfn));
            Ok(())
        })?;
        hits.mfns.sort();
        Ok(hits)
    }
}
