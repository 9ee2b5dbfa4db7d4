"""Sets of recordings, and the labelled windows that are cut from them."""
