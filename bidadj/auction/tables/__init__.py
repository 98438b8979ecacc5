"""Tables of what the auction gives for every profile of some menus of offers."""
