"""The inside of a stem, and a stand's yield: what a forester and a sawyer ask of a tree."""
