"""One fit across many schedules: θ = X·β + u on the solver's scale, where u is absent, free or normal."""
