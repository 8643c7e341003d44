"""The one search: a table of passes, a pool of candidates, a scheduler, and `admit`."""
