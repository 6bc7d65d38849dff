"""One reader per file format. Each turns decoded text into a draft."""
