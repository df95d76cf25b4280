"""The part of libpulse's C interface that is used, for ctypes. Structures end at the last field read."""

import ctypes
from ctypes import POINTER, Structure, c_char_p, c_int, c_size_t, c_uint8, c_uint32, c_uint64, c_void_p

CONTEXT_NOAUTOSPAWN, CONTEXT_READY, STREAM_READY, OPERATION_RUNNING = 1, 4, 2, 0
STREAM_DONT_MOVE, STREAM_ADJUST_LATENCY = 0x200, 0x2000
SAMPLE_FLOAT32LE = 5
DEFAULT = 0xFFFFFFFF
InfoCallback = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_int, c_void_p)


class SampleSpec(Structure):
    _fields_ = (("format", c_int), ("rate", c_uint32), ("channels", c_uint8))


class ChannelMap(Structure):
    _fields_ = (("channels", c_uint8), ("map", c_int * 32))


class BufferAttr(Structure):
    _fields_ = tuple((name, c_uint32) for name in ("maxlength", "tlength", "prebuf", "minreq", "fragsize"))


class SourceInfo(Structure):
    _fields_ = (
        ("name", c_char_p),
        ("index", c_uint32),
        ("description", c_char_p),
        ("sample_spec", SampleSpec),
        ("channel_map", ChannelMap),
        ("owner_module", c_uint32),
        ("volume", c_uint32 * 33),
        ("mute", c_int),
        ("monitor_of_sink", c_uint32),
        ("monitor_of_sink_name", c_char_p),
        ("latency", c_uint64),
        ("driver", c_char_p),
        ("flags", c_int),
        ("proplist", c_void_p),
    )


class SourceOutputInfo(Structure):
    _fields_ = (
        ("index", c_uint32),
        ("name", c_char_p),
        ("owner_module", c_uint32),
        ("client", c_uint32),
        ("source", c_uint32),
        ("sample_spec", SampleSpec),
        ("channel_map", ChannelMap),
        ("buffer_usec", c_uint64),
        ("source_usec", c_uint64),
        ("resample_method", c_char_p),
        ("driver", c_char_p),
        ("proplist", c_void_p),
    )


def load() -> ctypes.CDLL:
    """Raises OSError where there is no libpulse."""
    library = ctypes.CDLL("libpulse.so.0")
    for name, result, *arguments in (
        ("mainloop_new", c_void_p),
        ("mainloop_get_api", c_void_p, c_void_p),
        ("mainloop_iterate", c_int, c_void_p, c_int, c_void_p),
        ("context_new", c_void_p, c_void_p, c_char_p),
        ("context_connect", c_int, c_void_p, c_char_p, c_int, c_void_p),
        ("context_get_state", c_int, c_void_p),
        ("context_errno", c_int, c_void_p),
        ("context_get_source_info_list", c_void_p, c_void_p, InfoCallback, c_void_p),
        ("context_get_source_output_info_list", c_void_p, c_void_p, InfoCallback, c_void_p),
        ("operation_get_state", c_int, c_void_p),
        ("operation_unref", None, c_void_p),
        ("proplist_gets", c_char_p, c_void_p, c_char_p),
        ("strerror", c_char_p, c_int),
        ("stream_new", c_void_p, c_void_p, c_char_p, POINTER(SampleSpec), POINTER(ChannelMap)),
        ("stream_connect_record", c_int, c_void_p, c_char_p, POINTER(BufferAttr), c_int),
        ("stream_get_state", c_int, c_void_p),
        ("stream_get_device_index", c_uint32, c_void_p),
        ("stream_peek", c_int, c_void_p, POINTER(c_void_p), POINTER(c_size_t)),
        ("stream_drop", c_int, c_void_p),
    ):
        function = getattr(library, f"pa_{name}")
        function.restype, function.argtypes = result, arguments
    return library
