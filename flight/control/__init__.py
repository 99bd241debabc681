"""From a reference and an estimate to valve pulses."""
