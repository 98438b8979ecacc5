"""The one auction, which gives every payoff: offers → clear → settle → payoffs."""
