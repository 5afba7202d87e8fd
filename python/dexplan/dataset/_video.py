"""Frames into an MP4, by the ffmpeg that imageio ships."""

import subprocess
import tempfile
from contextlib import suppress
from importlib import import_module

import numpy as np

from .._errors import InputError
from ._tables import Array

CODEC, PIXEL_FORMAT = "h264", "yuv420p"
# A key frame in every two, as LeRobot has it, since training reads frames at random. One thread
# and no version strings, so that the same frames give the same bytes.
ENCODING = (
    f"-c:v libx264 -pix_fmt {PIXEL_FORMAT} -preset veryfast -crf 23 -g 2 -bf 0 -threads 1"
    " -fflags +bitexact -flags:v +bitexact -f mp4"
)


def find_ffmpeg() -> str:
    try:
        return str(import_module("imageio_ffmpeg").get_ffmpeg_exe())
    except (ModuleNotFoundError, RuntimeError):
        raise InputError("video needs imageio's ffmpeg", "pip install 'dexplan[video]'") from None


class Video:
    """Encodes frames as they come, into a file with no name, of which a kill leaves nothing.

    Attributes:
        histogram: For red, green and blue, how many of a sample of the pixels have each value.
    """

    def __init__(self, width: int, height: int, rate: int) -> None:
        self.histogram = np.zeros((3, 256), np.int64)
        frames = f"-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {rate} -i -"
        command = [find_ffmpeg(), *f"-v error -y {frames} {ENCODING}".split()]
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [*command, f"/proc/self/fd/{self._file.fileno()}"],
            stdin=subprocess.PIPE,
            stderr=subprocess.PIPE,
            pass_fds=[self._file.fileno()],
            process_group=0,  # Ctrl-C is for the driver alone.
        )

    def add(self, frame: Array) -> None:
        for channel, counts in enumerate(self.histogram):
            counts += np.bincount(frame[::4, ::4, channel].ravel(), minlength=256)
        assert self._process.stdin
        with suppress(BrokenPipeError):  # finish() will say why.
            self._process.stdin.write(frame.tobytes())

    def finish(self) -> bytes:
        complaint = self._process.communicate()[1].decode(errors="replace").strip()
        if code := self._process.returncode:
            fix = f"see that {tempfile.gettempdir()} has room, and run the same command again"
            raise InputError(f"ffmpeg ended with code {code}: {complaint}", fix)
        return self._file.read()

    def close(self) -> None:
        if self._process.returncode is None:
            self._process.kill()
            self._process.communicate()
        self._file.close()
