"""Shared rooms: the protocol, the server and a client. None of it needs a GPU."""
