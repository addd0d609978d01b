"""Population models, mode-finding and sampling in JAX. Nothing here reads a file or draws."""
