"""The adapter from label tables to OpenFlow 1.3, and the Ryu app that carries it."""
