//! Numbers and lists as a message has them.

/// `1 record`, `2 records`.
pub(crate) fn counted(count: impl Into<u64>, noun: &str) -> String {
    let count = count.into();
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The most items that a list names where the reader has no need of all.
pub(crate) const FEW: usize = 20;

/// Ascending MFNs as `MFN 3, 7-9`, with at most `most` items.
pub(crate) fn listed(mfns: &[u32], most: usize) -> String {
    let mut runs = mfns.chunk_by(|one, next| one + 1 == *next).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    let shown = runs.by_ref().take(most).collect::<Vec<_>>().join(", ");
    format!("MFN {shown}{}", if runs.next().is_some() { " and more" } else { "" })
}
