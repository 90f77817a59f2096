"""The JSON Lines log: its writer runs in the layer, its reader in the gate."""

SCHEMA = 1
