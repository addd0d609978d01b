"""Chapter 4: two-step recruitment for the south component of South African sardine."""
