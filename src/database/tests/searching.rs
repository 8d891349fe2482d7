//! The search language, on a real index.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::index::{Library, seeded};
use crate::database::Format;
use crate::error::ErrorKind;
use crate::inverted::Posting;
use crate::search::{History, Hits, SearchOptions, quote, quote_prefix};
use crate::text::Encoding;

#[derive(Clone, Debug)]
enum Expression {
    Term { word: String, truncated: bool, tag: Option<u16> },
    Both(Box<Expression>, &'static str, Box<Expression>),
}

impl Expression {
    fn text(&self) -> String {
        match self {
            Self::Term { word, truncated, tag } => {
                let qualifier = tag.map(|tag| format!("/({tag})")).unwrap_or_default();
                format!("{word}{}{qualifier}", if *truncated { "$" } else { "" })
            }
            Self::Both(left, operator, right) => {
                format!("(({}) {operator} ({}))", left.text(), right.text())
            }
        }
    }

    /// The postings that match, among the words of one record.
    fn scan(&self, words: &[(&str, Posting)]) -> BTreeSet<Posting> {
        let (left, operator, right) = match self {
            Self::Both(left, operator, right) => (left.scan(words), *operator, right.scan(words)),
            Self::Term { word, truncated, tag } => {
                let matches =
                    |text: &str| if *truncated { text.starts_with(word) } else { text == word };
                let found = words.iter().filter(|(text, posting)| {
                    matches(text) && tag.is_none_or(|tag| tag == posting.tag)
                });
                return found.map(|(_, posting)| *posting).collect();
            }
        };
        let related = |one: &Posting, other: &Posting| {
            let together = (one.tag, one.occurrence) == (other.tag, other.occurrence);
            let (apart, signs) =
                (usize::from(one.position.abs_diff(other.position)), operator.len().div_ceil(2));
            match operator {
                "and" => true,
                "(G)" => one.tag == other.tag,
                "(F)" => together,
                "." | ". ." => together && apart <= signs,
                _ => together && apart == signs,
            }
        };
        let pairs = left.iter().flat_map(|one| right.iter().map(move |other| [*one, *other]));
        match operator {
            "or" => &left | &right,
            "and not" if right.is_empty() => left,
            "and not" => BTreeSet::new(),
            _ => pairs.filter(|[one, other]| related(one, other)).flatten().collect(),
        }
    }
}

fn expression() -> impl Strategy<Value = Expression> {
    let term = ("[a-c]{1,2}", any::<bool>(), prop::option::weighted(0.2, 1..3u16));
    let term = term.prop_map(|(word, truncated, tag)| Expression::Term { word, truncated, tag });
    term.prop_recursive(3, 8, 2, |inner| {
        let operator = prop::sample::select(
            &["or", "and", "and not", "(G)", "(F)", ".", ". .", "$", "$ $"][..],
        );
        (inner.clone(), operator, inner).prop_map(|(left, operator, right)| {
            Expression::Both(left.into(), operator, right.into())
        })
    })
}

/// The words of a title by the FST of the test below: all under tag 1, and the last occurrence's under 2.
fn words(mfn: u32, title: &str) -> Vec<(&str, Posting)> {
    let all = title.split('|').zip(1..).map(|(text, occurrence)| (text, 1, occurrence));
    let occurrences = all.chain(title.rsplit('|').take(1).map(|text| (text, 2, 1)));
    let postings = occurrences.flat_map(|(text, tag, occurrence)| {
        text.split(' ')
            .zip(1..)
            .map(move |(word, position)| (word, Posting { mfn, tag, occurrence, position }))
    });
    postings.collect()
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn searches_equal_a_naive_scan(
        titles in prop::collection::vec("[a-c]{1,2}([ |][a-c]{1,2}| [a-c]| a[a-c]{17}){0,9}", 1..300),
        expressions in prop::collection::vec(expression(), 40),
    ) {
        let titles: Vec<_> = titles.iter().map(String::as_str).collect();
        let mut library = Library::new("1 4 (v1|%|)\n2 4 v1[LAST]", &titles).indexed();
        for expression in expressions {
            let matches = |mfn: &u32| !expression.scan(&words(*mfn, titles[*mfn as usize - 1])).is_empty();
            let expected: Vec<_> = (1..=titles.len() as u32).filter(matches).collect();
            prop_assert_eq!(library.find(&expression.text()), expected, "{}", expression.text());
        }
    }

    #[test]
    fn quoted_text_finds_itself_and_nothing_else(
        texts in prop::collection::btree_set(r#"[A-B"\\$+*^()/#?.=\[“](( AND | \. | \$ )?[A-B"\\$+*^()/1”]){0,4}"#, 30),
    ) {
        let texts: Vec<_> = texts.iter().map(String::as_str).collect();
        let mut library = Library::new("1 0 v1", &texts).indexed();
        let raw = SearchOptions { text: crate::text::TextMode::Raw, ..Default::default() };
        for (text, mfn) in texts.iter().zip(1..) {
            let mut find = |quoted: String| library.search_with(quoted.as_bytes(), &raw).unwrap().mfns;
            prop_assert_eq!(find(quote(text)), [mfn], "{}", text);
            prop_assert_eq!(find(quote_prefix(text)).len(), texts.iter().filter(|other| other.starts_with(text)).count());
        }
    }
}

#[test]
fn typed_forms_find_what_the_plain_form_does() {
    let titles = ["O'Brien", "O’Brien", "war and peace", "São Paulo", "C++ (language)"];
    for encoding in [Encoding::Utf8, Encoding::Windows1252] {
        let mut library = Library::with("isis1660", encoding, "1 0 v1", &titles).indexed();
        for (typed, mfns) in [
            ("o'brien", &[1, 2][..]),
            ("o’brien", &[1, 2]),
            ("“war and peace”", &[3]),
            ("\"war\u{A0}and peace”", &[3]),
            ("\u{A0}sa\u{303}o\u{A0}paulo\u{A0}or\u{A0}紅\u{A0}", &[4]),
            ("„c++ (l$“", &[5]),
        ] {
            assert_eq!(library.find(typed), mfns, "{typed} in {encoding}");
        }
    }
}

#[test]
fn an_error_points_at_its_place_and_has_the_original_s_number() {
    let mut library = Library::new("1 4 v1", &["sea"]).indexed();
    for (typed, column, number) in [
        ("é + * b", 5, 5),
        ("(a + b", 7, 4),
        ("a) b", 2, 2),
        ("a/(1,x)", 6, 8),
        ("a +", 4, 3),
        ("a $ or b", 5, 5),
        (" and b", 2, 5),
    ] {
        let error = library.search_with(typed.as_bytes(), &Default::default()).unwrap_err();
        assert_eq!((error.column(), error.number()), (Some(column), Some(number)), "{typed}");
    }
}

#[test]
fn huge_expressions_are_refused_or_answered_on_a_small_stack() {
    let test = || {
        let mut library = Library::new("1 4 v1", &["sea"]).indexed();
        let mut search = |text: String| {
            library.search_with(text.as_bytes(), &Default::default()).map(|hits| hits.mfns)
        };
        assert_eq!(search(format!("{}sea", "salt + ".repeat(5000))).unwrap(), [1]);
        for text in ["(".repeat(1 << 17), "a+".repeat(1 << 17), "a ".repeat(1 << 22)] {
            assert_eq!(search(text).unwrap_err().kind(), ErrorKind::Limit);
        }
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn earlier_results_and_free_text_combine() {
    let mut library = Library::new("1 4 v1", &["sea salt", "sea bed", "salt marsh"]).indexed();
    let mut history = History::default();
    for (text, mfns) in [
        ("sea", &[1, 2][..]),
        ("? #1 v1 : 'alt'", &[1]),
        ("#1 ^ #2 + marsh", &[2, 3]),
        ("? *2,9 v1 : 'alt'", &[3]),
        ("? + bed", &[2]),
    ] {
        let hits = library
            .search_with(
                text.as_bytes(),
                &SearchOptions { history: Some(&history), ..Default::default() },
            )
            .unwrap();
        assert_eq!(hits.mfns, mfns, "{text}");
        history.push(hits);
    }
    for (text, kind) in [
        ("#9", ErrorKind::Syntax),
        ("? v1 :", ErrorKind::Syntax),
        ("? s(cat('db.fst')) : 'v1'", ErrorKind::Denied),
    ] {
        let error = library.search_with(
            text.as_bytes(),
            &SearchOptions { history: Some(&history), ..Default::default() },
        );
        assert_eq!(error.unwrap_err().kind(), kind, "{text}");
    }
}

#[test]
fn any_terms_are_the_union_of_their_members() {
    let mut library = Library::new("1 0 v1", &["Belgique", "Nederland", "any other"]).indexed();
    library.save(
        "db.any",
        format!("\u{FEFF}{:30}belgique\u{A0}\r\n\r\nBenelux\tNEDER$\r\n", "ANY BÉNÉLUX"),
    );
    assert_eq!(library.find("any benelux"), [1, 2]);
    assert_eq!(library.find("any other + \"any benelux\""), [3]);
}

#[test]
fn a_lind_index_refuses_what_needs_positions() {
    let mut library =
        Library::with("lind", Encoding::Utf8, "1 4 v1", &["sea salt", "sea"]).indexed();
    assert_eq!(library.find("s$ ^ salt"), [2]);
    for text in ["sea/(1)", "sea (G) salt", "sea . salt"] {
        assert_eq!(
            library.search_with(text.as_bytes(), &Default::default()).unwrap_err().kind(),
            ErrorKind::Unsupported
        );
    }
}

#[test]
fn a_table_of_prefixes_chooses_the_keys() {
    let mut library =
        Library::new("1 4 v1\n2 8 '/T=/',v1[1]", &["sea |salt", "salt |sea"]).indexed();
    let options = SearchOptions {
        prefixes: b"^p*^m**\n^pTI ^uT=^mTI",
        terms: true,
        postings: true,
        ..Default::default()
    };
    let mut search = |text: &str| library.search_with(text.as_bytes(), &options).unwrap();
    assert_eq!(search("ti sea * salt").mfns, [1]);
    assert_eq!(search("([TI] sea) ^ salt").mfns, [1]);
    let hits = search("[TI] se$ + reef + [] salt/(2)");
    assert_eq!(Vec::from_iter(hits.terms.iter().map(|term| &term.key[..])), [b"T=SE$"]);
    assert_eq!(hits.postings, [Posting { mfn: 1, tag: 2, occurrence: 1, position: 1 }]);
}

#[test]
fn sorting_ignores_case_and_accents_and_puts_the_blank_last() {
    let mut library =
        Library::new("1 4 v1", &["zinc", "", "Émile", "apple", "gone", "emile", "Fig"]);
    library.delete(5).unwrap();
    let format = Format::compile("v1/").unwrap();
    for (descending, expected) in [(false, [4, 3, 6, 7, 1, 2, 5]), (true, [1, 7, 3, 6, 4, 2, 5])] {
        let mut hits = Hits { mfns: (1..=7).collect(), ..Hits::default() };
        match descending {
            true => hits.sort_descending_by(&mut *library, &format).unwrap(),
            false => hits.sort_by(&mut *library, &format).unwrap(),
        }
        assert_eq!(hits.mfns, expected);
    }
}

#[test]
fn positions_beyond_the_steps_limit_are_refused_and_never_cut_short() {
    let mut library = Library::new("1 4 v1", &[&"a b c ".repeat(1000)]).indexed();
    library.options.environment.limits.steps = 1200;
    library.open_again();
    assert_eq!(library.find("$ * a . b"), [1]);
    let error = library.search_with(b"$ (F) c", &Default::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}
