"""What the weighted sample tells beyond P(k). docs/quantities.md gives the methods."""
