"""The plugin and its peers on the same work."""
