"""The air: channel simulator, USRP, HackRF and the virtual radio."""
