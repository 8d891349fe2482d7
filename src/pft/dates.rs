//! Dates in the local time zone.

use chrono::{DateTime, Datelike, Local, NaiveDate, NaiveDateTime, TimeDelta, TimeZone, Utc};

use super::program::DateStyle;

/// Seconds since 1970.
pub(crate) fn now() -> i64 {
    Utc::now().timestamp()
}

/// What local clocks showed at that moment.
pub(crate) fn local(seconds: i64) -> NaiveDateTime {
    /// Three thousand years.
    const RANGE: i64 = 100_000_000_000;
    let moment = DateTime::from_timestamp(seconds.clamp(-RANGE, RANGE), 0).unwrap_or_default();
    moment.with_timezone(&Local).naive_local()
}

pub(super) fn show(seconds: i64, style: DateStyle) -> String {
    let moment = local(seconds);
    let pattern = match style {
        DateStyle::Full => {
            return format!("{} {:3}", moment.format("%Y%m%d %H%M%S %w"), moment.ordinal0());
        }
        DateStyle::DateTime => "%d/%m/%y %H:%M:%S",
        DateStyle::DateOnly => "%d/%m/%y",
        DateStyle::MonthFirstWithTime { century: false } => "%m-%d-%y  %H:%M:%S",
        DateStyle::MonthFirstWithTime { century: true } => "%m-%d-%Y  %H:%M:%S",
        DateStyle::MonthFirst { century: false } => "%m-%d-%y",
        DateStyle::MonthFirst { century: true } => "%m-%d-%Y",
        DateStyle::Time => "%H:%M:%S",
    };
    moment.format(pattern).to_string()
}

/// The moment `YYYYMMDD[ HH[MM[SS]]]`, where too many months or days carry over. 0 if it is no
/// date.
pub(super) fn seconds(text: &[u8]) -> i64 {
    let number = |start: usize, digits: usize| -> Option<i64> {
        str::from_utf8(text.get(start..start + digits)?).ok()?.trim_start().parse().ok()
    };
    let moment = || {
        let months = number(0, 4)? * 12 + number(4, 2)? - 1;
        let year = months.div_euclid(12) as i32;
        let month = months.rem_euclid(12) as u32 + 1;
        let [hour, minute, second] = [9, 11, 13].map(|start| number(start, 2).unwrap_or(0));
        let elapsed = (((number(6, 2)? - 1) * 24 + hour) * 60 + minute) * 60 + second;
        let clock = NaiveDateTime::from(NaiveDate::from_ymd_opt(year, month, 1)?)
            + TimeDelta::seconds(elapsed);
        // An hour that summer time skips counts as the one after it.
        let zoned = |clock| Local.from_local_datetime(&clock).earliest();
        zoned(clock).or_else(|| zoned(clock + TimeDelta::hours(1)))
    };
    moment().map_or(0, |moment| moment.timestamp())
}
