"""The passes, in a folder for each family. A folder exports its rows of the table."""
