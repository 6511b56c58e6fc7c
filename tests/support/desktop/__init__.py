"""Uses the plugin as a person does: in the real desktop, from the ZIP, in a new profile."""
