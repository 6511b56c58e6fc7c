"""The one document of a whole programme: all properties at a glance, by zone, and then a page for each."""
