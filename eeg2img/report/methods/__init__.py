"""The methods paragraph of a paper, written from the record of what ran."""
