//! Dropping repeats from a short list without reordering it.

/// Keeps the first of each set of equal items.
pub(crate) fn without_repeats<T>(
    items: impl IntoIterator<Item = T>,
    equal: impl Fn(&T, &T) -> bool,
) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.iter().any(|earlier| equal(earlier, &item)) {
            kept.push(item);
        }
    }
    kept
}
