"""From recruitment to advice: per-recruit sums, one simulator, and reference points."""
