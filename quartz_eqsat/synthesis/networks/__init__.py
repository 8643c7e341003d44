"""Networks of two-qubit gates, found by one beam search (`beam`)."""
