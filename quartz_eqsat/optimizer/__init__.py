"""From a circuit and its options to a result: setting up the search, and its report."""
