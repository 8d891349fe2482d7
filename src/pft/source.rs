//! A format's text with its `@name` includes spliced in, and the way back to each file.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::PathBuf;

use super::errors;
use super::parser::find_include;
use super::{CompileOptions, FormatEncoding};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::exceeded;
use crate::text::{Encoding, TextMode, path_from_bytes};

/// What one include counts against the `source` limit, so that empty files cannot multiply freely.
const INCLUDE_WEIGHT: usize = 64;

pub(super) struct ExpandedSource<'a> {
    /// The format as the caller gave it.
    given: &'a [u8],
    encoding: Encoding,
    /// The name and text of each file, once however often it is included.
    included: Vec<(PathBuf, Vec<u8>)>,
    /// Empty if nothing was included.
    expanded: Vec<u8>,
    /// Where each stretch of `expanded` starts, and where it came from.
    origins: Vec<(usize, SourcePosition)>,
}

#[derive(Clone, Copy, Default)]
struct SourcePosition {
    /// An index into `included`, or `None` for the text given.
    file: Option<usize>,
    offset: usize,
}

impl<'a> ExpandedSource<'a> {
    /// As in CISIS, `@name` and the byte after it become a comma, the file's text and a blank.
    pub fn expand(given: &'a [u8], options: &CompileOptions) -> Result<Self> {
        let limits = options.limits;
        let too_long = || exceeded("the format's size", "source", limits.source);
        if given.len() > limits.source {
            return Err(too_long());
        }
        let mut this = Self {
            given,
            encoding: options.format_encoding.encoding(),
            included: Vec::new(),
            expanded: Vec::new(),
            origins: Vec::new(),
        };
        if find_include(given).is_none() {
            return Ok(this);
        }
        let mut known = HashMap::new();
        let mut unfinished = vec![SourcePosition::default()];
        while let Some(place) = unfinished.pop() {
            let rest = &Self::text_of(given, &this.included, place.file)[place.offset..];
            let include = find_include(rest);
            this.origins.push((this.expanded.len(), place));
            this.expanded
                .extend_from_slice(&rest[..include.as_ref().map_or(rest.len(), |at| at.start)]);
            if this.expanded.len() + this.origins.len() * INCLUDE_WEIGHT / 2 > limits.source {
                return Err(too_long());
            }
            let Some(include) = include else {
                if place.file.is_some() {
                    this.expanded.push(b' ');
                }
                continue;
            };
            this.expanded.push(b',');
            let name = rest[include.start + 1..include.end].to_vec();
            let here = SourcePosition { offset: place.offset + include.start, ..place };
            let resumed = place.offset + rest.len().min(include.end + 1);
            unfinished.push(SourcePosition { offset: resumed, ..place });
            if unfinished.len() > limits.include_depth {
                let error = exceeded("this include", "include-depth", limits.include_depth);
                return Err(this.at_position(error, here));
            }
            if !known.contains_key(&name) {
                let file = this.read(&name, here, options)?;
                this.included.push(file);
            }
            let file = *known.entry(name).or_insert(this.included.len() - 1);
            unfinished.push(SourcePosition { file: Some(file), offset: 0 });
        }
        Ok(this)
    }

    /// Appends the blank that follows an included file, so that a format gives the same result
    /// whether its file is compiled or included.
    pub fn end_as_file(&mut self) {
        if self.origins.is_empty() {
            self.origins.push(Default::default());
            self.expanded = self.given.to_vec();
        }
        self.expanded.push(b' ');
    }

    pub fn text(&self) -> &[u8] {
        if self.origins.is_empty() { self.given } else { &self.expanded }
    }

    /// Makes `error` point at the file and place that byte `offset` of [`Self::text`] came from.
    pub fn locate(&self, error: Error, offset: usize) -> Error {
        // The very end belongs to the last stretch that has any text.
        let reach = offset.min(self.text().len().saturating_sub(1));
        let (start, place) =
            self.origins.iter().rfind(|(start, _)| *start <= reach).copied().unwrap_or_default();
        self.at_position(error, SourcePosition { offset: place.offset + offset - start, ..place })
    }

    fn read(
        &self,
        name: &[u8],
        at: SourcePosition,
        options: &CompileOptions,
    ) -> Result<(PathBuf, Vec<u8>)> {
        let path = path_from_bytes(name);
        let bytes = options.files.read(&path, options.limits.source).map_err(|error| {
            let cause = format!("cannot include `{}`: {}", path.display(), error.message());
            let error = self.at_position(Error::new(error.kind(), cause), at);
            if error.kind() == ErrorKind::NotFound {
                error.numbered(errors::INCLUDE_NOT_FOUND)
            } else {
                error
            }
        })?;
        let text =
            saved_text(&bytes, options.format_encoding).map_err(|error| error.in_file(&path))?;
        Ok((path, text.into_owned()))
    }

    fn text_of<'b>(
        given: &'b [u8],
        included: &'b [(PathBuf, Vec<u8>)],
        file: Option<usize>,
    ) -> &'b [u8] {
        file.map_or(given, |file| &included[file].1)
    }

    fn at_position(&self, error: Error, place: SourcePosition) -> Error {
        let text = Self::text_of(self.given, &self.included, place.file);
        let error = error.at_source(text, place.offset, |bytes| self.encoding.decode(bytes).into());
        match place.file {
            Some(file) => error.in_file(&self.included[file].0),
            None => error,
        }
    }
}

/// A file that a format includes or prints, in the format's encoding. Except in raw mode, its
/// lines end in LF.
pub(super) fn saved_text(bytes: &[u8], format_encoding: FormatEncoding) -> Result<Cow<'_, [u8]>> {
    if let FormatEncoding::Raw(encoding) = format_encoding {
        return TextMode::Raw.file_text(bytes, encoding);
    }
    let text = TextMode::Unicode.file_text(bytes, format_encoding.encoding())?;
    Ok(with_line_feeds(text.into_owned()).into())
}

/// Turns each CR LF, and each lone CR, into LF.
fn with_line_feeds(mut text: Vec<u8>) -> Vec<u8> {
    let mut after_return = false;
    text.retain_mut(|byte| {
        let is_second_half = after_return && *byte == b'\n';
        after_return = *byte == b'\r';
        *byte = if after_return { b'\n' } else { *byte };
        !is_second_half
    });
    text
}
