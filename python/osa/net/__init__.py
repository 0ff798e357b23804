"""The spectrum server's messages, sockets and keys."""
