"""Turns an experiment file into a plan, and finds all bad input before Ray starts."""
