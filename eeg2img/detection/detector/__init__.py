"""The detector, its file, and what it does with many recordings or a new patient."""
