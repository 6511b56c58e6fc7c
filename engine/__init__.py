"""The statistics of Soil Monitor, on arrays and without QGIS."""
