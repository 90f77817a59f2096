"""What a command can do to a shared payload. The log's histories have the same words."""

ACQUIRE, RELEASE, TRANSITION = "acquire", "release", "transition"
READ, WRITE = "read", "write"
LOAD = "load"  # reads an attachment, if only to draw over it
# A shader or a command can reach it, and the layer cannot tell whether it does. These only make facts unknown.
MAY_READ, MAY_WRITE = "may read", "may write"
UNSEEN = "unseen"  # may do anything to the contents and the layout
MENTION = "mention"  # only keeps the resource in use

EXPORT, IMPORT = "export", "import"
SIGNAL, WAIT = "signal", "wait"
