"""De novo assembly from the overlaps between reads."""
