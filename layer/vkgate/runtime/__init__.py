"""The half that runs inside the user's process. Each package imports only those after it:

entry, checks, payloads, objects, reporting, and then system or hand_overs.

Nothing here may raise into the host, or load `typing`, `json`, `os` or the like on the way to a first call.
An import that only annotations use costs nothing: deploy/bundle.py leaves it out.
"""
