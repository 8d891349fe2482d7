//! The request that a web server passes to a CGI program.

use std::env;
use std::io::{self, Read};

use percent_encoding::percent_decode;

use crate::error::{Error, ErrorKind};
use crate::limits::exceeded;
use crate::script::{Fault, FaultClass, Outcome, Pair};
use crate::text::bytes::{pieces, split_digits};
use crate::text::os_bytes;

const FORM: &[u8] = b"application/x-www-form-urlencoded";

/// The pairs of the URL's query or of the form's body, which may take `limit` bytes. There are none
/// outside a web server.
pub(super) fn request_pairs(limit: usize) -> Outcome<Vec<Pair>> {
    let query = match variable("REQUEST_METHOD").as_deref() {
        Some(b"GET") => variable("QUERY_STRING").unwrap_or_default(),
        Some(b"POST") if variable("CONTENT_TYPE").as_deref() == Some(FORM) => read_body(limit)?,
        _ => Vec::new(),
    };
    // Each pair takes memory, however short it is.
    if query.len() + size_of::<Pair>() * memchr::memchr_iter(b'&', &query).count() > limit {
        return Err(request_too_long(limit));
    }
    Ok(pieces(&query, b'&').map(|pair| split_pair(&url_decode(pair))).collect())
}

/// The file that the URL's path leads to.
pub(super) fn path_translated() -> Option<Vec<u8>> {
    variable("PATH_TRANSLATED")
}

/// A text without `=` is a name with an empty value.
pub(super) fn split_pair(text: &[u8]) -> Pair {
    let (name, rest) = text.split_at(memchr::memchr(b'=', text).unwrap_or(text.len()));
    (name.to_vec(), rest.get(1..).unwrap_or_default().to_vec())
}

/// A `%` that starts no escape stays as it is. A zero byte ends the text, as it does for the
/// original.
fn url_decode(text: &[u8]) -> Vec<u8> {
    let spaced: Vec<u8> = text.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    percent_decode(&spaced).take_while(|&byte| byte != 0).collect()
}

fn variable(name: &str) -> Option<Vec<u8>> {
    env::var_os(name).map(|value| os_bytes(&value).into_owned())
}

fn read_body(limit: usize) -> Outcome<Vec<u8>> {
    let length = env::var("CONTENT_LENGTH").unwrap_or_default();
    let digits = split_digits(length.trim().as_bytes()).0;
    let length = digits
        .iter()
        .fold(0_usize, |sum, digit| sum.saturating_mul(10).saturating_add((digit - b'0').into()));
    if length > limit {
        return Err(request_too_long(limit));
    }
    let mut body = Vec::new();
    let cause = match io::stdin().lock().take(length as u64).read_to_end(&mut body) {
        Ok(read) if read == length => return Ok(body),
        Ok(read) => {
            format!("the request's body has {read} bytes, but CONTENT_LENGTH says {length}")
        }
        Err(error) => format!("cannot read the request's body: {error}"),
    };
    Err(Fault::new(
        FaultClass::Request,
        "file open",
        b"bytes_read",
        Error::new(ErrorKind::BadInput, cause),
    ))
}

fn request_too_long(limit: usize) -> Fault {
    Fault::new(FaultClass::Request, "limit", b"request", exceeded("the request", "request", limit))
}
