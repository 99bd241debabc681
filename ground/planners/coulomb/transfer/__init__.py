"""Two craft moving between equilibria along manifolds, with the least thrust."""
