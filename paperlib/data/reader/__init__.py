"""From a user's files to prices, one stage per module."""
