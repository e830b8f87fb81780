"""The work behind the Compare page."""
