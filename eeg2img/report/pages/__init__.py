"""The HTML pages: of an evaluation, of a study, and for reviewing events."""
