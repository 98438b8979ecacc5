"""Results shown to people: terminal, figures, HTML and JUnit."""
