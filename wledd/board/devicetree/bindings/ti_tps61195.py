"""The TPS61195 and MAX17061. They have no binding, so only what any I2C node gives is read."""

from wledd.board.devicetree.imported import Imported

COMPATIBLE = ("ti,tps61195", "maxim,max17061")


def read(light: Imported, compatible: str) -> None:
    light.keys["chip"] = compatible.partition(",")[2]
    light.read_i2c()
    light.read_line("enable", "enable-gpios")
    light.notes.append("Linux has no binding for this chip, so only its wiring was read")
