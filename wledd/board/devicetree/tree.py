"""A device tree in memory, with the rules of Linux that hold for every node."""

import struct
from collections import defaultdict
from functools import cached_property

ALWAYS_ON = "regulator-always-on"
# Marks a node that is disabled only so that wledd can drive it, and holds its panels' paths.
HANDED_OVER = "wledd,handed-over"


class TreeError(Exception):
    """What is wrong with a tree, or with a node's properties."""


class Node:
    def __init__(self, tree: "Tree", parent: "Node | None", name: str) -> None:
        self.tree = tree
        self.parent = parent
        self.name = name
        self.path: str = f"{parent.path.rstrip('/')}/{name}" if parent else "/"
        self.properties: dict[str, bytes] = {}
        self.children: list[Node] = []
        tree.nodes.append(self)
        if parent:
            parent.children.append(self)

    def __contains__(self, name: str) -> bool:
        return name in self.properties

    def cells(self, name: str) -> list[int]:
        data = self.properties.get(name, b"")
        if len(data) % 4:
            raise TreeError(f"{name} in {self.path} is not made of 32-bit cells")
        return list(struct.unpack(f">{len(data) // 4}I", data))

    def cell(self, name: str) -> int | None:
        return next(iter(self.cells(name)), None)

    def byte(self, name: str) -> int | None:
        data = self.properties.get(name)
        if data is not None and len(data) != 1:
            raise TreeError(f"{name} in {self.path} is not one byte; it needs /bits/ 8")
        return data[0] if data else None

    def strings(self, name: str) -> list[str]:
        data = self.properties.get(name, b"")[:4096].rstrip(b"\0")
        return data.decode(errors="replace").split("\0") if data else []

    def string(self, name: str) -> str | None:
        return next(iter(self.strings(name)), None)

    @property
    def compatible(self) -> list[str]:
        return self.strings("compatible")

    @property
    def phandle(self) -> bytes | None:
        return self.properties.get("phandle", self.properties.get("linux,phandle"))

    @cached_property
    def enabled(self) -> bool:
        own = self.string("status") in (None, "okay", "ok") or HANDED_OVER in self
        return own and (self.parent is None or self.parent.enabled)

    def is_within(self, other: "Node") -> bool:
        return self is other or (self.parent is not None and self.parent.is_within(other))

    def targets(self, name: str) -> list["Node"]:
        """The nodes that a list of phandles points to."""
        return [self._resolve(name, phandle) for phandle in self.cells(name)]

    def link(self, name: str, count: str | None = None) -> "tuple[Node, list[int]]":
        """The first node that a property points to, and as many cells as its `count` asks for."""
        if not (cells := self.cells(name)):
            raise TreeError(f"{name} is missing")
        target = self._resolve(name, cells[0])
        size = target.cell(count) if count else 0
        if size is None or size >= len(cells):
            raise TreeError(f"{name} does not fit the {count} of {target.path}")
        return target, cells[1 : 1 + size]

    def _resolve(self, name: str, phandle: int) -> "Node":
        if (target := self.tree.by_phandle.get(phandle.to_bytes(4))) is None:
            raise TreeError(f"{name} in {self.path} points to no node")
        return target

    def users(self, *endings: str) -> list["Node"]:
        """The enabled nodes that point here, by a property with one of these endings."""
        links = self.tree.links.get(self.phandle or b"", ())
        return list(dict.fromkeys(node for node, name in links if name.endswith(endings)))

    def panels(self) -> list["Node"]:
        """Those that have this as their backlight, or had until it was handed over."""
        if paths := self.strings(HANDED_OVER):
            return [node for node in self.tree.nodes if node.path in paths]
        return self.users("backlight")


class Tree:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.root = Node(self, None, "")
        self.blob: bytes | None = None  # the file, unless the tree came from a folder

    @cached_property
    def by_phandle(self) -> dict[bytes, Node]:
        return {node.phandle: node for node in self.nodes if node.phandle}

    @cached_property
    def links(self) -> dict[bytes, list[tuple[Node, str]]]:
        """By a first cell, the properties that begin with it. Only a name says if it is a link."""
        links = defaultdict(list)
        for node in self.nodes:
            # A bootloader enables the framebuffer under /chosen.
            if node.enabled or node.path.startswith("/chosen/"):
                for name, data in node.properties.items():
                    if len(data) >= 4:
                        links[data[:4]].append((node, name))
        return links
