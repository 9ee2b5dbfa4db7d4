"""The hand-made features of the seizure-detection literature, as a transformer."""
