"""Driving real vehicles: the `live` dispatcher, the protocol `vda`, the master `control`, and its `emulation`."""
