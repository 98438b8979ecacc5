"""Clearing a market whose periods are linked by stores and ramps."""
