//! Finds what a mistyped name was meant to be.

/// Up to three of `known`, the nearest first: those a slip or two away, and those that hold what was typed.
pub fn near_names(typed: &str, known: impl IntoIterator<Item = String>) -> Vec<String> {
    // Comparing costs the product of the lengths.
    let typed: String = typed.to_lowercase().chars().take(160).collect();
    let allowed = if typed.len() < 7 { 1 } else { 3 };
    let scored = |name: String| {
        let lower = name.to_lowercase();
        let slips = strsim::damerau_levenshtein(&typed, &lower);
        (slips <= allowed || lower.contains(&typed)).then_some((slips, name))
    };
    let mut near: Vec<_> = known.into_iter().filter_map(scored).collect();
    near.sort();
    near.into_iter().take(3).map(|(_, name)| name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_or_a_part_finds_the_name() {
        let known = ["pay-prod/admin", "pay-test/admin", "viewer"];
        for (typed, meant) in [
            ("pay-prd/admin", &known[..1]),
            ("Admin", &known[..2]),
            ("veiwer", &known[2..]),
            ("billing", &[]),
        ] {
            assert_eq!(near_names(typed, known.map(String::from)), meant);
        }
    }
}
