"""Linux's I2C and the Raspberry Pi's camera, as the drivers expect them. CPython only."""
