"""Loss, delay and reordering as the RFCs define them, in bounded memory."""
