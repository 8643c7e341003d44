"""The decomposition of each ccz that best suits its neighbours."""
