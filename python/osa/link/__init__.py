"""What a packet carries: modems, addresses, fragments and files."""
