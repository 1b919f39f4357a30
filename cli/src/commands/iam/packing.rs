//! Spreading items over numbered policies, so that one more or less rewrites one of them.

use std::collections::{BTreeMap, BTreeSet};

/// Each policy's items, by its number.
pub(super) type Bins = BTreeMap<usize, BTreeSet<String>>;

/// An item stays where it is. A bin that needs no change may stay over `capacity`, since IAM has taken it. Bins that
/// lose every item are returned empty.
pub(super) fn pack(
    held: &Bins,
    wanted: &BTreeSet<String>,
    capacity: usize,
    size: fn(&str) -> usize,
) -> Bins {
    let (mut bins, mut homeless) = (Bins::new(), wanted.clone());
    for (number, items) in held {
        let is_whole = items.is_subset(&homeless);
        let (bin, mut used) = (bins.entry(*number).or_default(), 0);
        for item in items {
            if (is_whole || used + size(item) <= capacity) && homeless.remove(item) {
                used += size(item);
                bin.insert(item.clone());
            }
        }
    }
    let mut homeless = homeless.into_iter().peekable();
    for number in 1.. {
        if homeless.peek().is_none() {
            break;
        }
        let bin = bins.entry(number).or_default();
        let mut used: usize = bin.iter().map(|item| size(item)).sum();
        while let Some(item) = homeless.next_if(|item| used == 0 || used + size(item) <= capacity) {
            used += size(&item);
            bin.insert(item);
        }
    }
    bins
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packed(held: &[&str], wanted: &str) -> Vec<String> {
        let set = |letters: &str| letters.chars().map(String::from).collect();
        let held = (1..).zip(held.iter().map(|letters| set(letters))).collect();
        pack(&held, &set(wanted), 2, |_| 1)
            .into_values()
            .map(String::from_iter)
            .collect()
    }

    #[test]
    fn one_change_touches_one_bin() {
        assert_eq!(packed(&[], "abcde"), ["ab", "cd", "e"]);
        assert_eq!(packed(&["bc", "de"], "abcde"), ["bc", "de", "a"]);
        assert_eq!(packed(&["ab", "cd"], "bcd"), ["b", "cd"]);
        assert_eq!(packed(&["ab", "cd"], "zbcd"), ["bz", "cd"]);
        assert_eq!(packed(&["ab", "cd"], "cd"), ["", "cd"]);
        assert_eq!(packed(&["ab", "b"], "ab"), ["ab", ""]);
    }

    #[test]
    fn a_bin_that_is_too_full_is_split_only_when_it_changes() {
        assert_eq!(packed(&["abcd"], "abcd"), ["abcd"]);
        assert_eq!(packed(&["abcd"], "abcde"), ["abcd", "e"]);
        assert_eq!(packed(&["abcd"], "bcd"), ["bc", "d"]);
    }
}
