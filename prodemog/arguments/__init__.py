"""From what a public function is given to schedules and models."""
