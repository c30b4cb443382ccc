"""Encounters of WCA rods: bounces of isolated pairs, and Taylor steps for clusters."""
