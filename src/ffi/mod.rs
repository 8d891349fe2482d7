//! The C interfaces, and what they share: handles, the panic boundary and the error message.

#![allow(unsafe_code)]

mod api;
mod boundary;
mod float_mode;
mod handles;
mod isisdll;
mod message;
#[cfg(windows)]
mod unload;
mod watching;

#[cfg(test)]
mod tests;
