"""Reading FHIR resources in JSON, as bulk exports and Bundles hold them. Start at `reader.py`."""
