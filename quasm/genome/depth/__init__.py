"""K-mers, and the depths and copy numbers that their counts give."""
