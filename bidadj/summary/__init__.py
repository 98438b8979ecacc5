"""The records of what was found, from which the JSON and the paths of `expect` follow."""
