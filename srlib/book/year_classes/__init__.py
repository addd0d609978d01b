"""Chapter 3: year-class strength priors (Marsh, Sibanda, Dunn and Doonan 2021)."""
