//! How we built an index, as `DB.isis` records it, so that every later update makes the same keys.

use std::fmt::Write;

use crate::inverted::Inverted;
use crate::store::{IndexLayout, Layout, MasterLayout};
use crate::text::{Encoding, Tables};
use crate::transaction::Settings;

const STAMP_OFFSET: &str = "index-stamp";
const LAYOUT: &str = "index-layout";
const UPPER_CASE: &str = "index-upper";
const ALPHABET: &str = "index-alphabet";
const FST: &str = "index-fst";
const STOP_WORDS: &str = "index-stop-words";
/// Written only for an index that was built through a gizmo or a decod.
const CONVERSIONS: &str = "index-conversions";

#[derive(Clone)]
pub(crate) struct StoredIndexSpec {
    /// Where the postings file bears the [stamp](Self::stamp).
    pub stamp_offset: u64,
    pub layout: IndexLayout,
    /// The upper-case and the alphabet table, as [`Tables::save`] gives them.
    pub tables: [String; 2],
    pub fst: Vec<u8>,
    pub stop_words: Vec<u8>,
    /// As `Conversions::describe` gives them.
    pub conversions: Vec<u8>,
}

impl StoredIndexSpec {
    /// What the settings say, which may be of an earlier index; see [`Self::describes`].
    pub fn read(settings: &Settings) -> Option<Self> {
        Some(Self {
            stamp_offset: settings.get(STAMP_OFFSET)?.parse().ok()?,
            layout: Layout::from_name(settings.get(LAYOUT)?).ok()?.index,
            tables: [settings.get(UPPER_CASE)?.to_owned(), settings.get(ALPHABET)?.to_owned()],
            fst: unescape(settings.get(FST)?)?,
            stop_words: unescape(settings.get(STOP_WORDS).unwrap_or_default())?,
            conversions: unescape(settings.get(CONVERSIONS).unwrap_or_default())?,
        })
    }

    pub fn write(&self, settings: &mut Settings, master: MasterLayout) {
        let preset = Layout::ALL.into_iter().find(|(_, preset)| preset.index == self.layout);
        let layout = match preset {
            Some((name, _)) => name,
            None => Layout { master, index: self.layout }.name(),
        };
        let [upper_case, alphabet] = &self.tables;
        settings.set(STAMP_OFFSET, &self.stamp_offset.to_string());
        settings.set(LAYOUT, layout);
        settings.set(UPPER_CASE, upper_case);
        settings.set(ALPHABET, alphabet);
        settings.set(FST, &escape(&self.fst));
        settings.set(STOP_WORDS, &escape(&self.stop_words));
        if self.conversions.is_empty() {
            settings.remove(CONVERSIONS);
        } else {
            settings.set(CONVERSIONS, &escape(&self.conversions));
        }
    }

    /// A number that we leave after the postings. It is never 0, which other programs leave there.
    pub fn stamp(&self) -> u64 {
        let [upper_case, alphabet] = self.tables.each_ref().map(String::as_bytes);
        let mut texts = vec![upper_case, alphabet, &self.fst, &self.stop_words];
        if !self.conversions.is_empty() {
            texts.push(&self.conversions);
        }
        xxhash_rust::xxh3::xxh3_64(&texts.join(&0)) | 1
    }

    /// False once another program has built the index afresh.
    pub fn describes(&self, index: &mut Inverted) -> bool {
        index.has_stamp(self.stamp_offset, self.stamp())
    }

    /// This spec if it [describes](Self::describes) the index. The first release leaves the
    /// conversions of an earlier index in the settings, so it is also tried without them.
    pub fn if_true_of(self, index: &mut Inverted) -> Option<Self> {
        if self.describes(index) {
            return Some(self);
        }
        Some(Self { conversions: Vec::new(), ..self }).filter(|plain| plain.describes(index))
    }

    pub fn tables(&self, encoding: Encoding) -> Option<Tables> {
        Tables::restore(self.tables.each_ref().map(String::as_str), encoding).ok()
    }
}

/// One line of ASCII, with `%` and two digits for any other byte. A blank at either end is escaped
/// too, since the values of settings are trimmed.
fn escape(bytes: &[u8]) -> String {
    let mut text = String::new();
    for (at, &byte) in bytes.iter().enumerate() {
        let is_inner_blank = byte == b' ' && at > 0 && at + 1 < bytes.len();
        if (byte.is_ascii_graphic() && byte != b'%') || is_inner_blank {
            text.push(byte.into());
        } else {
            let _ = write!(text, "%{byte:02X}");
        }
    }
    text
}

fn unescape(text: &str) -> Option<Vec<u8>> {
    let mut parts = text.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend_from_slice(rest.as_bytes());
    }
    Some(bytes)
}
