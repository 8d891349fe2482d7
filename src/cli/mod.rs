//! The `isis` command.
