"""Packet formats, sources, rate control, the splitter and the metrics. Private."""
