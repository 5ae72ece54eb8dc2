"""Reading the classes and fields of a serialized Java object, as topologies hold their code.

The bytes are a tenant's. Nothing in them is loaded or run, and depth and work are bounded.
"""

from dataclasses import dataclass, field

_MAGIC = b"\xac\xed\x00\x05"
_FIRST_HANDLE = 0x7E0000
_MOST_PARTS = 200_000
_MOST_DEPTH = 150
# Thrift's classes declare fields, but write their own encoding instead.
_THRIFT_PACKAGE = "org.apache.storm.generated."
_PRIMITIVE_BYTES = {"B": 1, "Z": 1, "C": 2, "S": 2, "I": 4, "F": 4, "J": 8, "D": 8}

# The tags and flags of java.io.ObjectStreamConstants.
_NULL, _REFERENCE, _CLASS_DESCRIPTION, _OBJECT, _STRING, _ARRAY, _CLASS = range(0x70, 0x77)
_BLOCK, _END_OF_BLOCKS, _LONG_BLOCK, _LONG_STRING, _PROXY, _ENUM = (
    0x77,
    0x78,
    0x7A,
    0x7C,
    0x7D,
    0x7E,
)
_WRITES_MORE, _EXTERNALIZABLE = 0x01, 0x04


class UnreadableError(Exception):
    """Malformed, too large, or written by a class that has a format of its own."""


@dataclass(eq=False)
class JavaObject:
    class_name: str
    fields: dict[str, "JavaObject | None"] = field(default_factory=dict)
    """Those of its superclasses too, but none of a primitive type."""

    items: list["JavaObject"] = field(default_factory=list)
    """The elements of an array, or what the class wrote by itself, as collections do."""

    text: str = ""
    """Of a string, or the name of an enum's constant."""

    def __getitem__(self, name: str) -> "JavaObject":
        if (value := self.fields.get(name)) is None:
            raise UnreadableError(f"{self.class_name} has no {name}")
        return value


@dataclass(eq=False)
class _Class(JavaObject):
    name: str = ""
    flags: int = 0
    field_types: list[tuple[str, str]] = field(default_factory=list)
    lineage: list["_Class"] = field(default_factory=list)
    """From the topmost superclass down to itself."""


def describes(serialized: bytes, class_name: str) -> bool:
    """Whether the class occurs anywhere, as that of a part or a superclass. It cannot fail."""
    name = class_name.encode()
    return bytes([_CLASS_DESCRIPTION]) + len(name).to_bytes(2, "big") + name in serialized


def read_object(serialized: bytes) -> JavaObject:
    if not serialized.startswith(_MAGIC) or (root := _Reader(serialized).part(0)) is None:
        raise UnreadableError("not a serialized Java object")
    return root


class _Reader:
    def __init__(self, serialized: bytes) -> None:
        self._bytes, self._at = serialized, len(_MAGIC)
        self._handles: list[JavaObject] = []
        self._work = 0

    def part(self, depth: int) -> JavaObject | None:
        self._spend(1)
        if depth > _MOST_DEPTH:
            raise UnreadableError("nested too deeply")
        tag = self._number(1)
        if tag == _NULL:
            return None
        if tag == _REFERENCE:
            handle = self._number(4) - _FIRST_HANDLE
            if not 0 <= handle < len(self._handles):
                raise UnreadableError("a reference to nothing")
            return self._handles[handle]
        if tag in (_CLASS_DESCRIPTION, _PROXY):
            return self._description(tag, depth + 1)
        if tag in (_STRING, _LONG_STRING):
            text = self._text(2 if tag == _STRING else 8)
            self._handles.append(JavaObject("java.lang.String", text=text))
            return self._handles[-1]
        if tag in (_OBJECT, _ARRAY, _ENUM, _CLASS):
            return self._instance(tag, depth + 1)
        raise UnreadableError(f"an unknown tag {tag:#x}")

    def _description(self, tag: int, depth: int) -> _Class:
        described = _Class("java.io.ObjectStreamClass")
        self._handles.append(described)
        if tag == _PROXY:
            for _ in range(self._count(4)):
                self._text()
        else:
            described.name = self._text()
            self._take(8)  # The serialVersionUID.
            described.flags = self._number(1)
            for _ in range(self._count(2)):
                kind, name = chr(self._number(1)), self._text()
                described.field_types.append((name, kind))
                if kind not in _PRIMITIVE_BYTES:
                    self.part(depth)  # The field's declared class.
        self._own_data(depth)
        parent = self.part(depth)
        described.lineage = [*(parent.lineage if isinstance(parent, _Class) else ()), described]
        self._spend(len(described.lineage))
        return described

    def _instance(self, tag: int, depth: int) -> JavaObject:
        described = self.part(depth)
        if not isinstance(described, _Class):
            raise UnreadableError("an object without a class")
        instance = JavaObject("java.lang.Class" if tag == _CLASS else described.name)
        self._handles.append(instance)
        if tag == _ENUM:
            instance.text = name.text if (name := self.part(depth)) else ""
        elif tag == _ARRAY and (size := _PRIMITIVE_BYTES.get(described.name[1:2])):
            self._take(size * self._number(4))
        elif tag == _ARRAY:
            for _ in range(self._number(4)):
                if item := self.part(depth):
                    instance.items.append(item)
        elif tag == _OBJECT and described.flags & _EXTERNALIZABLE:
            instance.items = self._own_data(depth)
        elif tag == _OBJECT:
            self._fill(instance, described, depth)
        return instance

    def _fill(self, instance: JavaObject, described: _Class, depth: int) -> None:
        for level in described.lineage:
            self._spend(1 + len(level.field_types))
            is_thrift = level.flags & _WRITES_MORE and level.name.startswith(_THRIFT_PACKAGE)
            for name, kind in () if is_thrift else level.field_types:
                if kind in _PRIMITIVE_BYTES:
                    self._take(_PRIMITIVE_BYTES[kind])
                else:
                    instance.fields[name] = self.part(depth)
            if level.flags & _WRITES_MORE:
                instance.items += self._own_data(depth)

    def _own_data(self, depth: int) -> list[JavaObject]:
        items = []
        while (tag := self._number(1)) != _END_OF_BLOCKS:
            if tag in (_BLOCK, _LONG_BLOCK):
                self._spend(1)
                self._take(self._number(1 if tag == _BLOCK else 4))
                continue
            self._at -= 1
            if item := self.part(depth):
                items.append(item)
        return items

    def _spend(self, parts: int) -> None:
        self._work += parts
        if self._work > _MOST_PARTS:
            raise UnreadableError("too many parts")

    def _count(self, size: int) -> int:
        self._spend(count := self._number(size))
        return count

    def _text(self, size: int = 2) -> str:
        return self._take(self._number(size)).decode(errors="replace")

    def _number(self, size: int) -> int:
        return int.from_bytes(self._take(size), "big")

    def _take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if self._at > len(self._bytes):
            raise UnreadableError("cut short")
        return self._bytes[start : self._at]
