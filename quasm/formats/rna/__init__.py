"""RNAs with their constraints and reactivities."""
