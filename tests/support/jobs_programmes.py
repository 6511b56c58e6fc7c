"""What the small jobs of some algorithms need beyond the usual values, by id."""

SPECIAL = {"monitorall": lambda usual: {"VALUES": [usual["VALUE"]], "ZONES": usual["ZONES"], "ZONE_FIELD": "zone"}}
