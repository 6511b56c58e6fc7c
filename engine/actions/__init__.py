"""From the map to the work: the ground to treat, management zones and prescriptions."""
