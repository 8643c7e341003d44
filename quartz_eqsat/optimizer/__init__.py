"""The optimization loop, its budget and workers, and its result."""
