//! The formatting language.
