"""The study of the dispatch of least true cost, in every period."""
