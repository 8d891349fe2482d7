//! The `isis` command.

mod bad_input;
mod companions;
mod conversions;
mod convert_and_edit;
mod format;
mod import_and_export;
mod info_and_show;
mod linked_files;
mod memory;
mod output_files;
mod permissions;
mod subfields;
mod text_files;
mod whole_jobs;
