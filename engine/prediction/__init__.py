"""From a model to status and change at points, cells and zones."""
