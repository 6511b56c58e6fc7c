"""The glue between QGIS Processing and the engine. No statistics."""
