"""Strategies that learn which offer on a grid pays."""
