"""From settings to a model: a ``Recipe`` holds the settings, and a ``Training`` fits its model.

The built-in recipes are the TOML files here.
"""
