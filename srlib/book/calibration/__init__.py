"""Chapter 5: calibrating spawning biomass against survey biomass."""
