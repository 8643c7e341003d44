"""Other tools' formats: Qiskit circuits and exported rules."""
