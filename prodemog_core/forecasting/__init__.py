"""Taking past schedules forward, scoring that on the past, and rearranging periods into cohorts."""
