"""The run log: an MCAP file of JSON messages. docs/formats.md describes it."""
