"""Small trees of our own, for `make test`."""

import subprocess

from boards.linux_rules import Board

SOC = """
/dts-v1/;
/ {
    model = "Test board";
    compatible = "test,board";
    soc {
        pins: pinctrl { compatible = "test,pinctrl"; light_pins: light {}; rail_pins: rail {}; };
        gpio: gpio@1000 { gpio-controller; #gpio-cells = <2>; };
        pwm: pwm@2000 { #pwm-cells = <3>; };
        i2c: i2c@3000 { #address-cells = <1>; #size-cells = <0>; };
    };
};
"""
PWM = 'compatible = "pwm-backlight"; pwms = <&pwm 1 50000 0>;'
PANEL = 'panel { compatible = "test,panel"; backlight = <&light>; };'


def backlight(properties, more=""):
    return f"/ {{ light: backlight {{ {properties} }}; {more} }};"


def chip(compatible, address, properties, more=""):
    node = f'chip@{address:x} {{ compatible = "{compatible}"; reg = <{address}>; {properties} }};'
    return f"&i2c {{ {node} }}; / {{ {more} }};"


def compile_tree(folder, source, *flags):
    path = folder / "board.dtb"
    subprocess.run(["dtc", "-q", *flags, "-o", path], input=(SOC + source).encode(), check=True)
    return path


def as_folder(path, folder):
    """As Linux shows a tree under /proc/device-tree."""
    board = Board(path.read_bytes())
    for node in board.offsets:
        (place := folder / node.lstrip("/")).mkdir()
        for name in board.names(node):
            (place / name).write_bytes(board.get(node, name))
    return folder
