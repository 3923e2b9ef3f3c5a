"""Stage 5: from `Rows` to `Schedules`, or to a refusal."""
