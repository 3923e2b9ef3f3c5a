"""Finding models, checking them, and starting new ones."""

from prodemog_registry.conformance import assert_conforms, check_plugin, checks_for
from prodemog_registry.registry import Registry, default_registry
from prodemog_registry.scaffold import new_plugin

__all__ = ["Registry", "assert_conforms", "check_plugin", "checks_for", "default_registry", "new_plugin"]
