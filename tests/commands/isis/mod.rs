//! The `isis` command.

mod bad_input;
mod conversions;
mod convert_and_edit;
mod format;
mod import_and_export;
mod info_and_show;
mod subfields;
mod text_files;
