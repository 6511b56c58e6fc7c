"""These modules adapt Processing's dialog to the plugin's algorithms."""
