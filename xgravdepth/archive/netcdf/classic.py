"""Parses the header of a classic NetCDF file (CDF-1, CDF-2 and CDF-5), to work around three faults of the library.

The library reads past the end of a truncated file and returns made-up values, and it moves all the data whenever the
header grows. It also takes the record count "streaming" for four billion records. In the format's specification, that
value (all bits set) means that the count follows from the size of the file.

A header holds the magic number, the number of records, and three lists: dimensions, global attributes and variables.
Numbers are big-endian, and names and attribute values are padded to a multiple of four bytes.
"""

import math
import os
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from xgravdepth.archive.limits import FREE_VALUES
from xgravdepth.errors import GravDepthError

_MAGIC_NUMBERS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_WORD = 4
"""The bytes in the magic number, in the tag of a list, in a type code, and in the unit of padding."""
_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
"""The bytes in one value, by type code, from NC_BYTE to NC_UINT64."""
_NC_MAX_VAR_DIMS = 1024
_NC_MAX_NAME = 256
_FILE_SIZE_LIMIT = 2**63


@dataclass(frozen=True)
class ClassicHeader:
    """Where the header and the data of a classic file lie."""

    size: int
    """The length of the header, in bytes."""
    file_size: int
    """The least size of a file that holds all the data."""
    offset_width: int
    """The bytes in a data offset: 4 in CDF-1, and else 8."""
    offsets: dict[int, int]
    """Where each variable's data begin, keyed by the position of that number in the header."""
    records: int
    """The number of records."""
    count_width: int
    """The bytes in the number of records: 8 in CDF-5, and else 4."""
    is_streaming: bool
    """Whether the header leaves the number of records open, so that `records` comes from the size of the file."""

    def write_record_count(self, copy: BinaryIO) -> None:
        """Write the number of records into the header of a copy of the file."""
        copy.seek(_WORD)
        copy.write(self.records.to_bytes(self.count_width))

    def with_room(self, raw: bytes, room: int) -> bytes:
        """Return the header for a copy of the file whose data lie further on.

        Parameters
        ----------
        raw
            The bytes of this header.
        room
            The number of bytes to leave free between the header and the data.

        Returns
        -------
        bytes
            The header with shifted offsets, followed by `room` zeros. It is `raw` itself if there are no variables,
            or if an offset would overflow.
        """
        offset_limit = 2 ** (8 * self.offset_width - 1)
        if not self.offsets or max(self.offsets.values()) + room >= offset_limit:
            return raw
        shifted = bytearray(raw)
        for position, offset in self.offsets.items():
            shifted[position : position + self.offset_width] = (offset + room).to_bytes(self.offset_width)
        return bytes(shifted) + bytes(room)


def read_header(file: BinaryIO) -> ClassicHeader | None:
    """Read the header of a classic file, and check that the file holds all the data that it declares.

    Returns
    -------
    ClassicHeader or None
        None for a file of another format.

    Raises
    ------
    GravDepthError
        If the header is damaged or the file is truncated.
    """
    magic = file.read(_WORD)
    if magic not in _MAGIC_NUMBERS:
        return None
    try:
        header = _HeaderParser(file, version=magic[-1]).parse()
    except (EOFError, LookupError, OverflowError):
        raise GravDepthError("The file is truncated or damaged within its header. Fetch it again.") from None
    size = file.seek(0, os.SEEK_END)
    if size < header.file_size:
        raise GravDepthError(
            f"The file is truncated: it has {size} bytes, and its header declares {header.file_size}. Fetch it again."
        )
    return header


class _VariableExtent(NamedTuple):
    """Where the data of one variable lie."""

    offset_position: int
    """The position of `offset` in the header."""
    offset: int
    """The position of the first value in the file."""
    size: int
    """The bytes of data. For a record variable, those in one record."""
    is_record_variable: bool
    """Whether its first dimension is the unlimited one."""


class _HeaderParser:
    """Reads a header from front to back. Damage raises EOFError, LookupError or OverflowError."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file = file
        self.count_width = 8 if version == 5 else 4
        self.offset_width = 4 if version == 1 else 8
        self.file_size = file.seek(0, os.SEEK_END)
        file.seek(_WORD)

    def parse(self) -> ClassicHeader:
        """Read all that follows the magic number."""
        records = self.read_count()
        dimension_lengths = [self.read_dimension() for _ in range(self.read_list_length())]
        self.skip_attributes()
        variables = [self.read_variable(dimension_lengths) for _ in range(self.read_list_length())]
        header_size = self.file.tell()
        is_streaming = records == 2 ** (8 * self.count_width) - 1
        if is_streaming:
            records = self.count_records([variable for variable in variables if variable.is_record_variable])
        return ClassicHeader(
            size=header_size,
            file_size=max(self.data_ends(variables, records), default=header_size),
            offset_width=self.offset_width,
            offsets={variable.offset_position: variable.offset for variable in variables},
            records=records,
            count_width=self.count_width,
            is_streaming=is_streaming,
        )

    def count_records(self, variables: list[_VariableExtent]) -> int:
        """Return the number of records that begin in the file. If the last is incomplete, the file is truncated."""
        if not variables:
            return 0
        size = max(0, self.file_size - min(variable.offset for variable in variables))
        records, rest = divmod(size, _record_size(variables))
        ends_with_last_record = size in (size - rest, _padded(size - rest))
        return records if ends_with_last_record else records + 1

    def data_ends(self, variables: list[_VariableExtent], records: int) -> list[int]:
        """Return the position in the file at which each variable's data end."""
        ends = [variable.offset + variable.size for variable in variables if not variable.is_record_variable]
        record_variables = [variable for variable in variables if variable.is_record_variable]
        ends += self.record_ends(record_variables, records)
        if max(ends, default=0) >= _FILE_SIZE_LIMIT:
            raise OverflowError
        # When a variable is added, the library steps through every record, even if the records hold nothing.
        if records > FREE_VALUES and not record_variables:
            raise OverflowError
        return ends

    def record_ends(self, variables: list[_VariableExtent], records: int) -> list[int]:
        """Return where the last record of each record variable ends, if there are records."""
        if not records:
            return []
        record_size = _record_size(variables)
        return [variable.offset + (records - 1) * record_size + variable.size for variable in variables]

    def read_integer(self, width: int) -> int:
        raw = self.file.read(width)
        if len(raw) < width:
            raise EOFError
        return int.from_bytes(raw)

    def read_count(self) -> int:
        return self.read_integer(self.count_width)

    def read_list_length(self) -> int:
        """Read the start of a list, and return its number of entries, which must fit in the rest of the file."""
        self.read_integer(_WORD)  # The tag, which says what kind of list it is.
        length = self.read_count()
        least_entry_size = 2 * self.count_width
        if length * least_entry_size > self.file_size - self.file.tell():
            raise EOFError
        return length

    def read_dimension(self) -> int:
        """Read a dimension's entry and return its length, which is 0 for the unlimited one."""
        self.skip_name()
        return self.read_count()

    def read_variable(self, dimension_lengths: list[int]) -> _VariableExtent:
        """Read a variable's entry: its name, dimensions, attributes, type, size and offset."""
        self.skip_name()
        ndim = self.read_count()
        if ndim > _NC_MAX_VAR_DIMS:
            raise OverflowError
        shape = [dimension_lengths[self.read_count()] for _ in range(ndim)]
        self.skip_attributes()
        item_size = _TYPE_SIZES[self.read_integer(_WORD)]
        self.read_count()  # The declared size, which overflows for large variables.
        offset_position = self.file.tell()
        return _VariableExtent(
            offset_position=offset_position,
            offset=self.read_integer(self.offset_width),
            size=item_size * math.prod(length or 1 for length in shape),
            is_record_variable=shape[:1] == [0],
        )

    def skip_name(self) -> None:
        length = self.read_count()
        # The library copies a name into a buffer of NC_MAX_NAME bytes, unchecked.
        if not 0 < length <= _NC_MAX_NAME:
            raise OverflowError
        self.file.seek(_padded(length), os.SEEK_CUR)

    def skip_attributes(self) -> None:
        """Skip a list of attributes. They make up most of a header, so each takes as few calls as it can."""
        read, count_width = self.file.read, self.count_width
        for _ in range(self.read_list_length()):
            name_length = int.from_bytes(read(count_width))
            if not 0 < name_length <= _NC_MAX_NAME:
                raise OverflowError
            # The name, the type code and the number of values, in one read.
            type_start = _padded(name_length)
            count_start = type_start + _WORD
            raw = read(count_start + count_width)
            size = _TYPE_SIZES[int.from_bytes(raw[type_start:count_start])] * int.from_bytes(raw[count_start:])
            # A rough limit is enough. After an attribute that ends beyond the file, the next read fails.
            if len(raw) < count_start + count_width or size > self.file_size:
                raise EOFError
            self.file.seek(_padded(size), os.SEEK_CUR)


def _record_size(variables: list[_VariableExtent]) -> int:
    """Return the bytes in one record of a file that has these record variables."""
    if len(variables) == 1:  # The records of a single record variable are not padded.
        return variables[0].size
    return sum(_padded(variable.size) for variable in variables)


def _padded(size: int) -> int:
    """Round a number of bytes up to a multiple of four."""
    return size + -size % _WORD
