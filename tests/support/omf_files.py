"""Small OMF 1 files, written without the plugin's own writer."""

import json
import struct
import uuid
import zlib

import numpy as np


def omf_object(kind, **properties):
    """An object for `write_omf_project`. Its properties may hold other objects, lists of them, or a numpy array."""
    return {"__class__": kind, **properties}


def omf_array(values, kind="ScalarArray"):
    return omf_object(kind, array=np.asarray(values))


def write_omf_project(path, *elements, version=b"OMF-v0.9.0", **properties):
    objects, blob = {}, bytearray()

    def stored(value):
        if isinstance(value, np.ndarray):
            number_type = "<f8" if value.dtype.kind == "f" else "<i8"
            packed = zlib.compress(value.astype(number_type).tobytes())
            blob.extend(packed)
            return {"start": 60 + len(blob) - len(packed), "length": len(packed), "dtype": number_type}
        if isinstance(value, list):
            return list(map(stored, value))
        if isinstance(value, dict) and "__class__" in value:
            key = str(uuid.uuid4())
            objects[key] = {name: stored(part) for name, part in value.items()}
            return key
        return value

    project = stored(omf_object("Project", elements=list(elements), **properties))
    header = struct.pack("<4s32s16sQ", b"\x84\x83\x82\x81", version, uuid.UUID(project).bytes, 60 + len(blob))
    path.write_bytes(header + blob + json.dumps(objects).encode())
    return path
