//! The exported functions. `isisdll.h` declares them in the order of these modules.

mod application;
mod fields;
mod files;
mod formats;
mod indexing;
mod iso;
mod locks;
mod records;
mod searches;
mod space;
mod terms;
