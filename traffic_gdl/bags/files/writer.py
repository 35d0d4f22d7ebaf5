"""Writes a rosbag2 in MCAP."""

from itertools import count
from pathlib import Path
from typing import cast

from rosbags import interfaces
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer, WriterError
from rosbags.rosbag2.storage_mcap import McapWriter

from traffic_gdl.bags.files import definitions, storage
from traffic_gdl.errors import InputError
from traffic_gdl.wire.topics import Qos


def set_aside(folder: Path) -> Path | None:
    """Makes room for a new bag. Returns where the earlier one now is, if there was one."""
    if not (folder.exists() or folder.is_symlink()):
        return None
    names = (folder.with_name(f"{folder.name}.{number}") for number in count(1))
    try:
        return folder.rename(next(name for name in names if not (name.exists() or name.is_symlink())))
    except OSError as error:
        raise InputError(f"{folder}: is in the way, and cannot be renamed: {error.strerror}") from None


class BagWriter:
    def __init__(self, folder: Path) -> None:
        # Version 9 spells the QoS profiles in a way that Humble and Iron cannot read. Later releases read both.
        self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        self._connections: dict[str, interfaces.Connection] = {}
        try:
            self._writer.open()
        except (OSError, WriterError) as error:
            raise InputError(f"{folder}: cannot be written to: {getattr(error, 'strerror', error)}") from None
        self._file = cast(McapWriter, self._writer.storage)
        self._file.compressor = storage.packed

    def write(self, time: float, topic: str, kind: str, qos: Qos, data: bytes) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=definitions.known(), offered_qos_profiles=[_profile(qos)]
            )
        self._writer.write(self._connections[topic], round(time * 1e9), data)

    def flush(self) -> None:
        """Hands what has been written so far to the system, so that it outlives the process."""
        if self._file.chunk.msgs:
            self._file.close_chunk()
        self._file.bio.flush()

    def close(self) -> None:
        self._writer.close()


def _profile(qos: Qos) -> interfaces.Qos:
    unset = interfaces.QosTime(0, 0)
    return interfaces.Qos(
        interfaces.QosHistory.KEEP_LAST,
        qos.depth,
        interfaces.QosReliability.RELIABLE if qos.reliable else interfaces.QosReliability.BEST_EFFORT,
        interfaces.QosDurability.TRANSIENT_LOCAL if qos.latched else interfaces.QosDurability.VOLATILE,
        unset,
        unset,
        interfaces.QosLiveliness.AUTOMATIC,
        unset,
        avoid_ros_namespace_conventions=False,
    )
