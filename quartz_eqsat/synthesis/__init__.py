"""From a mathematical object to gates."""
