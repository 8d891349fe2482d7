//! Records, fields and subfields.
