"""From grants to bursts, and from IQ to outcomes, with our modems or a stock one."""
