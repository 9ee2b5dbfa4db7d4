"""DV-SeizureNet of Wang, Cheng, Song and Zhang. Equation numbers are those of their paper."""
