//! Encodings, and the upper-case and alphabet tables.
