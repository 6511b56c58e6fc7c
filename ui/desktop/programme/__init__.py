"""Sets out a programme's pages of tables in a QGIS print layout."""
