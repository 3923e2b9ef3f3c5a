"""Life tables from a model: by parameters, by targets, or nearest to an observed one."""
