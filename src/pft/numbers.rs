//! Reading numbers from text, and printing them as C's `printf` does.

use std::io::Write;

use nom::Parser;
use nom::character::complete::{char, digit0, digit1, one_of};
use nom::combinator::{opt, recognize};

/// The most digits or blanks that `f` prints. No double needs as many, and a mistaken operand
/// cannot fill memory.
const MAX_DIGITS: usize = 32767;

/// Splits off the digits, point and exponent that `text` starts with. The rest comes first.
fn unsigned(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let exponent = (one_of("eE"), opt(one_of("+-")), digit0);
    recognize((digit1::<_, ()>, opt((char('.'), digit0)), opt(exponent))).parse(text).ok()
}

/// `digits` is a decimal constant, whose exponent may lack its digits.
pub(super) fn parse(digits: &[u8]) -> f64 {
    const EXACT_DIGITS: usize = 15;
    if digits.len() <= EXACT_DIGITS && !digits.iter().any(u8::is_ascii_alphabetic) {
        // Both operands are exact, so the quotient is rounded correctly.
        let figures = digits.iter().filter(|byte| byte.is_ascii_digit());
        let whole = figures.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
        let decimals = digits.iter().rev().position(|&byte| byte == b'.').unwrap_or(0);
        return whole as f64 / 10i64.pow(decimals as u32) as f64;
    }
    let text = str::from_utf8(digits).unwrap_or_default();
    text.trim_end_matches(['e', 'E', '+', '-']).parse().unwrap_or(0.0)
}

/// The numbers in a text. CISIS applies any sign that comes before a number, however far before,
/// so `e-book 12` is -12. Two signs make the number 0.
pub(super) fn numbers_in(mut text: &[u8]) -> impl Iterator<Item = f64> {
    std::iter::from_fn(move || {
        let start = text.iter().position(u8::is_ascii_digit).unwrap_or(text.len());
        let mut signs = text[..start].iter().filter(|byte| matches!(byte, b'+' | b'-'));
        let sign = signs.next();
        let has_second_sign = signs.next().is_some();
        let Some((rest, digits)) = unsigned(&text[start..]) else {
            text = &[];
            return sign.map(|_| 0.0);
        };
        text = rest;
        Some(match sign {
            _ if has_second_sign => 0.0,
            Some(b'-') => -parse(digits),
            _ => parse(digits),
        })
    })
}

/// Whether `text` is blanks, a sign and digits, any of which may be missing, or signs alone.
pub(super) fn is_integer(text: &[u8]) -> bool {
    let rest = after_sign(text);
    rest.iter().all(u8::is_ascii_digit) || rest.iter().all(|byte| matches!(byte, b'+' | b'-'))
}

/// Like [`is_integer`], with a point and an exponent allowed.
pub(super) fn is_number(text: &[u8]) -> bool {
    is_integer(text) || unsigned(after_sign(text)).is_some_and(|(rest, _)| rest.is_empty())
}

fn after_sign(text: &[u8]) -> &[u8] {
    match &text[text.iter().take_while(|&&byte| byte == b' ').count()..] {
        [b'+' | b'-', rest @ ..] | rest => rest,
    }
}

/// Appends `value`, with leading zeros up to `digits` digits.
pub(super) fn write_integer(value: u64, digits: usize, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let text = buffer.format(value).as_bytes();
    out.resize(out.len() + digits.saturating_sub(text.len()), b'0');
    out.extend_from_slice(text);
}

/// `f(value, width, decimals)`. Without decimals, the value is cut to single precision first.
pub(super) fn write_numeral(
    value: f64,
    width: Option<f64>,
    decimals: Option<f64>,
    out: &mut Vec<u8>,
) {
    let start = out.len();
    let size = |operand: f64| (operand as usize).min(MAX_DIGITS);
    let single = f64::from(value as f32);
    match (width, decimals) {
        (_, Some(decimals)) if decimals > -1.0 => write_fixed(value, size(decimals), out),
        (Some(width), _) => {
            if single.is_sign_positive() {
                out.push(b' ');
            }
            write_scientific(single, size(width - 6.0), out);
        }
        (None, _) => write_scientific(single, 10, out),
    }
    let width = width.unwrap_or(16.0);
    let blanks = size(width.abs()).saturating_sub(out.len() - start);
    if blanks > 0 {
        out.resize(out.len() + blanks, b' ');
        out[start..].rotate_right(if width < 0.0 { 0 } else { blanks });
    }
}

/// What WinISIS makes of `f(value)`: C's `%e`.
pub(super) fn write_short_scientific(value: f64, out: &mut Vec<u8>) {
    let start = out.len();
    write_scientific(value, 6, out);
    out[start..].make_ascii_lowercase();
}

fn write_fixed(value: f64, decimals: usize, out: &mut Vec<u8>) {
    const SCALES: [u32; 7] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000];
    if value.is_sign_negative() {
        out.push(b'-');
    }
    let value = value.abs();
    if let Some(&scale) = SCALES.get(decimals) {
        let scaled = value * f64::from(scale);
        let whole = scaled as u64;
        let fraction = scaled - whole as f64;
        // Away from a half, the error of the multiplication cannot change the rounding.
        if scaled < 1e12 && (fraction - 0.5).abs() > 1e-3 {
            write_integer(whole + u64::from(fraction > 0.5), decimals + 1, out);
            if decimals > 0 {
                out.insert(out.len() - decimals, b'.');
            }
            return;
        }
    }
    if value.is_nan() {
        out.extend_from_slice(b"nan")
    } else {
        drop(write!(out, "{value:.decimals$}"))
    }
}

fn write_scientific(value: f64, decimals: usize, out: &mut Vec<u8>) {
    if value.is_sign_negative() {
        out.push(b'-');
    }
    let text = format!("{:.decimals$E}", value.abs());
    let _ = match text.split_once('E') {
        Some((mantissa, exponent)) => {
            write!(out, "{mantissa}E{:+03}", exponent.parse::<i32>().unwrap_or(0))
        }
        None => out.write_all(text.to_ascii_uppercase().as_bytes()),
    };
}
