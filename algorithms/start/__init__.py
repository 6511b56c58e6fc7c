"""The whole job in one run, and data to try it on."""
