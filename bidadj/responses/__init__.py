"""Best responses: what a unit or a firm should offer, with the others' offers fixed."""
