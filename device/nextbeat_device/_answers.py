"""The self-test's answers under CPython. Written by python -m nextbeat_host.firmware.mip."""

ANSWERS = {
    "steps": 11712832,
    "pulse": 9994745,
    "both": 10998613,
    "camera": 3775050,
    "alarm": 13438976,
    "lis3dh": 11132191,
    "lsm6ds": 4349064,
    "max30102": 1450068,
    "mpu6050": 9040577,
}
