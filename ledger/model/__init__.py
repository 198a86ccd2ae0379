"""The vocabulary: commands, events, money and series, as frozen structs. One module a chapter."""
