"""The work behind the Repair page."""
