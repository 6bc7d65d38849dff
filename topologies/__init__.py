"""Networks, demands and units; the catalogue; one reader per file format. Private."""
