"""Reports: one self-contained HTML file each, which opens with a verdict in plain words."""
