"""Changes to training windows alone: altered copies, and made-up artefacts and states."""
