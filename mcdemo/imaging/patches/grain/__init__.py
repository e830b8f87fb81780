"""Measuring the spectrum of grain, and removing it."""
