"""QGIS layers and rasters to arrays, and back."""
