"""Importance maps of Keras models; the public names are exported by :mod:`transfer`."""
