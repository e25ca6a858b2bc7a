"""The circuit description and the machines that run it."""
