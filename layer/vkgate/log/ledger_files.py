"""The ledger's files, which the processes of a run share. A name's number is that of the file's format."""

EXPORTS = "ledger-4"
HAND_OVERS = "hand-overs-3"
HOLDERS = "holders-2"
ALL = (EXPORTS, HAND_OVERS, HOLDERS)

# A run makes its files with this size, so that the layer can tell a new one from one that was deleted or cut.
NEW_SIZE = 1
