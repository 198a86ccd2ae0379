"""Default. HKCC Rules 509, 510 and 706 are not in the texts, so a participant's follows a public outline."""
