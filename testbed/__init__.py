"""MPLS traffic-engineering experiments. What this module exports is the whole public API."""
