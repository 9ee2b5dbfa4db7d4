"""What is done to a recording before it is cut: montage, filters, resampling and the baseline."""
