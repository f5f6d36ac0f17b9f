//! Looking up locks and workloads by the names people type.

use crate::error::Error;

/// Stands for every lock or every workload.
pub(crate) const ALL: &str = "all";

pub(crate) fn same(a: &str, b: &str) -> bool {
    fold(a) == fold(b)
}

pub(super) fn fold(name: &str) -> String {
    name.trim().to_lowercase()
}

/// The positions in `known` that `name` selects. `kind` is for the message.
pub(crate) fn find(kind: &str, name: &str, known: &[&str]) -> Result<Vec<usize>, Error> {
    if same(name, ALL) {
        return Ok((0..known.len()).collect());
    }
    if let Some(position) = known.iter().position(|known| same(known, name)) {
        return Ok(vec![position]);
    }
    let name = name.trim();
    if name.is_empty() {
        return Err(Error::new(format!("the list of {kind}s has an empty name")));
    }
    let distance = |known: &&str| strsim::damerau_levenshtein(&fold(known), &fold(name));
    // A slip of the fingers, or a part of the name.
    let is_near = |known: &&str| {
        distance(known) <= name.len().div_ceil(4) || fold(known).contains(&fold(name))
    };
    let nearest = known.iter().copied().filter(is_near).min_by_key(distance);
    let hint = nearest.map_or_else(String::new, |nearest| {
        format!("; did you mean '{nearest}'?")
    });
    Err(Error::new(format!(
        "unknown {kind} '{name}'{hint} (--list shows them all)"
    )))
}

/// Refuses registered names that could not be told apart, selected or printed on a line.
pub(crate) fn check(kind: &str, known: &[&str]) -> Result<(), Error> {
    for (position, name) in known.iter().enumerate() {
        let problem = if name.is_empty() {
            "is empty"
        } else if name.contains(char::is_control) {
            "contains a control character"
        } else if name.contains(',') {
            "contains a comma, which separates names in a list"
        } else if same(name, ALL) {
            "is reserved"
        } else if known[..position].iter().any(|earlier| same(earlier, name)) {
            "is already taken"
        } else {
            continue;
        };
        return Err(Error::new(format!("the {kind} name {name:?} {problem}")));
    }
    Ok(())
}
