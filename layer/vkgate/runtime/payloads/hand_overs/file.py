"""The ledger's file of hand-overs: a header, the marks of `stores`, and a table."""

from vkgate.log import ledger_files
from vkgate.runtime.payloads.hand_overs import table
from vkgate.runtime.payloads.ledger_file import LedgerFile

HEADER_SIZE = 16  # the time of the last change to the table, and that of the last mark
MARKS_START, MARKS = 4096, 32768
TABLE_START = MARKS_START + 8 * MARKS

file = LedgerFile(ledger_files.HAND_OVERS, TABLE_START + table.SIZE)
