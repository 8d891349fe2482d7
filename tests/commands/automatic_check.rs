//! The `isis check` that follows every run in a scratch folder.

use crate::support::Scratch;

#[test]
#[should_panic(expected = "\"sample/books\" fails its check")]
fn damage_to_an_index_fails_the_test() {
    Scratch::with_sample().run("cp sample/countries.ifp sample/books.ifp");
}

#[test]
#[should_panic(expected = "\"new/BOOKS\" fails its check")]
fn a_new_database_is_checked_wherever_it_is() {
    Scratch::with_sample().run("mkdir new; cp sample/books.mst new/BOOKS.MST");
}

#[test]
#[should_panic(expected = "lacks the declared damage")]
fn declared_damage_must_be_there() {
    Scratch::with_sample().shell("true").damages("sample/books", "books").succeeds();
}
