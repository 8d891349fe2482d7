//! The records of the test, and the keys that its FST makes of them.

use std::collections::BTreeSet;
use std::fmt::Write;

use isis::Record;

pub const FST: &str = "1 4 v10\n2 0 v20\n";

const TITLE: u16 = 10;
const SUBJECT: u16 = 20;
const NOTE: u16 = 30;

/// Enough for several leaves of the dictionary. The last two are beyond ASCII.
pub const WORDS: [&str; 24] = [
    "ant", "bee", "cat", "cod", "cow", "dog", "eel", "elk", "fox", "gnu", "hen", "jay", "kid",
    "owl", "pig", "ram", "rat", "sow", "tit", "wasp", "wren", "yak", "ñandú", "café",
];
pub const ASCII_WORDS: usize = 22;
/// Some belong to the tree of long keys.
pub const SUBJECTS: [&str; 4] = ["maps", "soil", "history of the sciences", "tropical agriculture"];
/// By themselves, these would each be taken for another code page than they were written in.
pub const NOTES_BEYOND_ASCII: [&str; 3] = ["London–Paris", "5 £", "“São Tomé”"];

/// No key occurs twice in a card, so an index with only MFNs counts postings like any other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Card {
    pub title: Vec<&'static str>,
    pub subject: &'static str,
    pub note: String,
}

impl Card {
    /// One of the cards that a database starts with, which are all in ASCII.
    pub fn numbered(number: usize) -> Self {
        Self {
            title: vec![WORDS[number % 7], WORDS[7 + number % (ASCII_WORDS - 7)]],
            subject: SUBJECTS[number % SUBJECTS.len()],
            note: "n".repeat(1 + number * 37 % 200),
        }
    }

    pub fn keys(&self) -> BTreeSet<String> {
        self.title.iter().chain([&self.subject]).map(|text| key(text)).collect()
    }

    pub fn fields(&self) -> Vec<(u16, String)> {
        vec![
            (TITLE, self.title.join(" ")),
            (SUBJECT, self.subject.into()),
            (NOTE, self.note.clone()),
        ]
    }

    /// Gives `record` this text, and keeps its memory of the version that it was read from.
    pub fn fill(&self, record: &mut Record) {
        for (tag, text) in self.fields() {
            record.set(tag, 1, &text).unwrap();
        }
    }

    pub fn to_record(&self) -> Record {
        let mut record = Record::new();
        self.fill(&mut record);
        record
    }
}

pub fn key(text: &str) -> String {
    text.replace('ñ', "n").replace('ú', "u").replace('é', "e").to_uppercase()
}

pub fn fields_of(record: &Record) -> Vec<(u16, String)> {
    record.fields().map(|field| (field.tag(), field.text().into_owned())).collect()
}

/// The text of an `.id` exchange file.
pub fn id_file<'a>(cards: impl IntoIterator<Item = (u32, &'a Card)>) -> String {
    let mut text = String::new();
    for (mfn, card) in cards {
        writeln!(text, "!ID {mfn:07}").unwrap();
        for (tag, field) in card.fields() {
            writeln!(text, "!v{tag:03}!{field}").unwrap();
        }
    }
    text
}
