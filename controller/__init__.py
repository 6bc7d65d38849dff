"""Routing algorithms, the head end, and its OpenFlow adapter. Private."""
