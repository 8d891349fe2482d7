//! The ISISDLL API, `Isis*`. The comments on exported items become those of `isisdll.h`.

#![allow(non_snake_case)]

mod application;
mod arguments;
mod call;
mod constants;
mod fields;
mod files;
mod formats;
mod history;
mod indexing;
mod iso;
mod locks;
mod names;
mod records;
mod searches;
mod settings;
mod shelf;
mod space;
mod structs;
mod terms;
