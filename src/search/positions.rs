//! The operators on sorted, packed postings.

use super::parse::Operator;

// A packed posting is its MFN, tag, occurrence and position, from the highest bits to the lowest.
// These are the numbers of bits below each.
pub(super) const BELOW_MFN: u32 = 40;
const BELOW_TAG: u32 = 24;
const BELOW_OCCURRENCE: u32 = 16;

/// The postings of both sides that satisfy the operator, which is not `^`.
pub(super) fn combine(operator: Operator, left: Vec<u64>, right: &[u64]) -> Vec<u64> {
    let mut kept = match operator {
        Operator::Or => [left.as_slice(), right].concat(),
        _ => partnered(operator, &left, right).chain(partnered(operator, right, &left)).collect(),
    };
    kept.sort();
    kept.dedup();
    kept
}

/// Those of `postings` that have a partner among `others`.
fn partnered(
    operator: Operator,
    postings: &[u64],
    mut others: &[u64],
) -> impl Iterator<Item = u64> {
    let shift = match operator {
        Operator::SameTag => BELOW_TAG,
        Operator::SameOccurrence | Operator::Within(_) | Operator::Exactly(_) => BELOW_OCCURRENCE,
        _ => BELOW_MFN,
    };
    postings.chunk_by(move |one, other| one >> shift == other >> shift).flat_map(move |group| {
        let place = group[0] >> shift;
        others = &others[others.iter().take_while(|&&other| other >> shift < place).count()..];
        let near = &others[..others.iter().take_while(|&&other| other >> shift == place).count()];
        group.iter().copied().filter(move |&posting| match operator {
            Operator::Within(most) => {
                let first =
                    near.partition_point(|&other| other < posting.saturating_sub(most as u64));
                near.get(first).is_some_and(|other| other.abs_diff(posting) <= most as u64)
            }
            Operator::Exactly(apart) => {
                let sides = [posting.checked_sub(apart as u64), posting.checked_add(apart as u64)];
                sides.iter().flatten().any(|partner| near.binary_search(partner).is_ok())
            }
            _ => !near.is_empty(),
        })
    })
}
