"""The tree as columns, and its physics. Knows nothing of strings, files or species."""
