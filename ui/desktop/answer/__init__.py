"""These modules show a run's answer in the main window, and keep its results with the project."""
