"""Reads a tree from a DTB, through libfdt, or from a folder such as /proc/device-tree."""

import os
import stat

import libfdt

from wledd.board.devicetree.tree import Node, Tree, TreeError

# The largest tree that Debian ships has a tenth of each.
MAX_BYTES = 4 << 20
MAX_ENTRIES = 100_000  # nodes and properties
MAX_DEPTH = 64
MAX_NAME = 255
MAGIC = b"\xd0\x0d\xfe\xed"
HEADER_BYTES = 40
END = (libfdt.NOTFOUND,)


class _Budget:
    def __init__(self) -> None:
        self._entries = self._bytes = 0

    def spend(self, name: str, depth: int, size: int = 0) -> None:
        self._entries += 1
        self._bytes += size
        if self._entries > MAX_ENTRIES or self._bytes > MAX_BYTES:
            raise TreeError("is far larger than any board's device tree")
        if depth > MAX_DEPTH or len(name) > MAX_NAME or "/" in name:
            raise TreeError("is damaged: it is nested too deep, or holds an impossible name")


def read(path: str) -> Tree:
    """Raises TreeError, with a cause that reads on from the path, or OSError."""
    tree = _read_folder(path) if os.path.isdir(path) else from_blob(_read_file(path))
    if any(node.name == "__overlay__" for node in tree.nodes):
        raise TreeError("is an overlay; apply it to the board's DTB with fdtoverlay, and give that")
    return tree


def _read_file(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read(MAX_BYTES + 1)


def from_blob(blob: bytes) -> Tree:
    if not blob.startswith(MAGIC):
        source = "; compile it with dtc first" if b"/dts-v1/" in blob[:4096] else ""
        raise TreeError(f"is not a DTB{source}")
    if len(blob) > MAX_BYTES:
        raise TreeError("is far larger than any board's device tree")
    # libfdt trusts the sizes in the header until they have been held against the file's.
    error = -libfdt.TRUNCATED
    if len(blob) < HEADER_BYTES or (error := libfdt.fdt_check_full(bytearray(blob), len(blob))):
        raise TreeError(f"is a damaged DTB ({libfdt.strerror(error)})")
    try:
        tree = _walk(libfdt.Fdt(blob))
    except (libfdt.FdtException, UnicodeError, SystemError):
        raise TreeError("is a damaged DTB (a node or a property's name cannot be read)") from None
    tree.blob = blob
    return tree


def _walk(fdt: libfdt.Fdt) -> Tree:
    tree, budget = Tree(), _Budget()
    way = [tree.root]
    offset = depth = 0
    while offset >= 0 and depth >= 0:
        if depth:
            budget.spend(name := fdt.get_name(offset), depth)
            way[depth:] = [Node(tree, way[depth - 1], name.encode().decode())]
        at = fdt.first_property_offset(offset, END)
        while at >= 0:
            found = fdt.get_property_by_offset(at)
            budget.spend(found.name.replace("/", ""), depth)
            way[depth].properties[found.name] = bytes(found)
            at = fdt.next_property_offset(at, END)
        offset, depth = fdt.next_node(offset, depth)
    return tree


def _read_folder(path: str) -> Tree:
    signs = {"compatible", "model", "#address-cells"}
    names = os.listdir(path)
    if signs.isdisjoint(names) and not any(
        os.path.isfile(os.path.join(path, name, "compatible")) for name in names
    ):
        raise TreeError("is not a device tree's folder; that has a file named compatible")
    tree = Tree()
    _fill(tree.root, path, 0, _Budget())
    return tree


def _fill(node: Node, folder: str, depth: int, budget: _Budget) -> None:
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        status = entry.stat(follow_symlinks=False)
        name = os.fsencode(entry.name).decode(errors="replace")
        if stat.S_ISDIR(status.st_mode):
            budget.spend(name, depth + 1)
            _fill(Node(node.tree, node, name), entry.path, depth + 1, budget)
        # Linux lets only root read the properties that are secrets.
        elif stat.S_ISREG(status.st_mode) and not name.startswith("security-"):
            budget.spend(name, depth, status.st_size)
            node.properties[name] = _read_file(entry.path) if status.st_size else b""
