//! Files, their names and their layouts.
