//! Field select tables: from a record to its keys.
