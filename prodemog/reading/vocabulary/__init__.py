"""Words for ages, sexes, measures and numbers, which every stage shares."""
