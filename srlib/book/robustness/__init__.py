"""Chapter 2: the anchovy and sardine robustness tests of Cunningham and Butterworth (2004)."""
