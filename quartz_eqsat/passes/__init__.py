"""One file for each pass. `base` has the interface, and `optimizer.table` lists the passes."""
