"""Speed and memory of the device's code, measured on the runtime or the board itself."""
