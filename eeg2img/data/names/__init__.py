"""What names mean: those of channels, with their places on the head, and those of marks."""
