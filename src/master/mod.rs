//! The master and cross-reference files.
