//! The dictionary and its postings.
