"""The records that several parts share, from which the JSON and the paths of `expect` follow."""
