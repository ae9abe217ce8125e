"""A phone's video of a fingertip: each frame's mean colours, at the time it was taken."""

import numpy as np

from nextbeat_host.errors import InputError, require
from nextbeat_host.traces.clock import Blocks
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.source import Source

_BLOCK_FRAMES = 32
_WIDEST_PIXELS = 320


def container_of(head: bytes) -> str | None:
    """FFmpeg's name for the kind of video that starts with these bytes."""
    if head[:1] == b"\0" and head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide"):
        return "mov"
    if head.startswith(b"\x1a\x45\xdf\xa3"):
        return "matroska"
    return "avi" if head.startswith(b"RIFF") and head[8:12] == b"AVI " else None


def frame_means(source: Source, container: str, remarks: Remarks) -> Blocks:
    """Rows of `[seconds, red, green, blue]`."""
    av = require("av", "video")
    scaler = av.video.reformatter.VideoReformatter()
    rows = []
    frames = 0
    try:
        # Naming the container keeps FFmpeg from trying formats that refer to other files.
        with source.open() as stream, av.open(stream, format=container) as video:
            if not video.streams.video:
                raise InputError("it has no picture: a video of a fingertip is expected")
            video.streams.video[0].thread_type = "AUTO"
            for frame in video.decode(video=0):
                if frame.time is None:
                    remarks.skip("a frame without a time")
                    continue
                # Point sampling keeps the pixels' noise, which lets a mean resolve under one level.
                width, height = (min(side, _WIDEST_PIXELS) for side in (frame.width, frame.height))
                small = scaler.reformat(frame, width, height, "rgb24", interpolation="POINT")
                rows.append([frame.time, *small.to_ndarray().reshape(-1, 3).mean(axis=0)])
                frames += 1
                if len(rows) == _BLOCK_FRAMES:
                    yield np.array(rows)
                    rows = []
    except (av.FFmpegError, OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged"
        if not frames:
            raise InputError(f"the video cannot be decoded ({cause}): copy it again") from None
        remarks.warn(f"the video cannot be decoded after frame {frames} ({cause})")
    if rows:
        yield np.array(rows)
