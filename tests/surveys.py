"""Makes the files of one survey as various recorders would write it.

The usual survey has 120 mini-slots and four channels, of which ch1 is busy in 40 to 69.
"""

import contextlib
import datetime
import io
import json
import os
import struct
import tarfile
import threading

import numpy as np

USUAL = np.zeros((120, 4), dtype=np.int8)
USUAL[40:70, 1] = 1
SLOT, RATE, CENTER = 256, 1_000_000, 433_920_000
START = datetime.datetime(2024, 5, 31, 23, 50)


def sweep_levels(busy=USUAL, bins=16, spread_db=0.15, signal_db=15):
    """Indexed [sweep, hop, bin], with a hop for each channel."""
    noise = np.random.default_rng(0).normal(-40, spread_db, (*busy.shape, bins))
    return noise + signal_db * busy[:, :, None]


def rtl_rows(levels=None, seconds=None, dates="%Y-%m-%d, %H:%M:%S", crop=0):
    """As rtl_power prints 1 MHz hops from 433 MHz. It repeats each row's last bin."""
    levels = sweep_levels() if levels is None else levels
    seconds = 10 * np.arange(len(levels)) if seconds is None else seconds
    size = levels.shape[2]
    step = 1e6 / (size * (1 - crop))
    half = int(step * int(size * (1 - crop)) / 2)
    dropped = int(size * crop / 2)
    rows = []
    for sweep, second in zip(levels, seconds, strict=True):
        stamp = (START + datetime.timedelta(seconds=float(second))).strftime(dates)
        for hop, bins in enumerate(sweep):
            center = 433_500_000 + 1_000_000 * hop
            kept = [f"{level:.2f}" for level in bins[dropped : size - dropped]]
            cells = [stamp, center - half, center + half, f"{step:.2f}", 4096, *kept, kept[-1]]
            rows.append(", ".join(map(str, cells)))
    return rows


def hackrf_rows(ranges=(2400, 5800)):
    """Two 20 MHz ranges of unaveraged bins, interleaved. 2405 to 2410 MHz is the busy channel."""
    rng, rows = np.random.default_rng(1), []
    for sweep in range(120):
        lows = [first + offset for first in ranges for offset in (0, 10, 5, 15)]
        for index, low in enumerate(lows):
            when = START + datetime.timedelta(seconds=0.025 * sweep + 0.0009 * (index // 3))
            levels = 10 * np.log10(rng.exponential(size=5)) - 65
            levels += 25 * USUAL[sweep, 1] if low == 2405 else 0
            head = f"{when:%Y-%m-%d, %H:%M:%S.%f}, {low}000000, {low + 5}000000, 1000000.00, 20"
            rows.append(", ".join([head, *(f"{level:.2f}" for level in levels)]))
    return rows


def fftw_lines(linear=False):
    """As rtl_power_fftw and soapy_power print: a commented block for each hop."""
    lines = []
    for sweep, hops in enumerate(sweep_levels()):
        for hop, levels in enumerate(hops):
            when = START + datetime.timedelta(seconds=10 * sweep + hop)
            unit = "power/Hz" if linear else "dB/Hz"
            lines += ["# rtl-power-fftw output", f"# Acquisition start: {when} UTC", "#"]
            lines.append(f"# frequency [Hz] power spectral density [{unit}]")
            values = 10 ** (levels / 10) if linear else levels
            lines += [f"{433e6 + 1e6 * hop + 62500 * i:.8g} {v:.6g}" for i, v in enumerate(values)]
            lines.append("")
        lines.append("")
    return lines


def iq():
    """The usual survey's samples, with 15 dB of signal in the middle of ch1."""
    rng = np.random.default_rng(2)
    noise, source = rng.normal(size=(2, 120 * SLOT, 2)) @ [1, 1j]
    inside = abs(np.fft.fftfreq(len(source)) + 1 / 8) < 0.06
    signal = 8 * np.fft.ifft(np.fft.fft(source) * inside) * USUAL[:, 1].repeat(SLOT)
    return (0.03 * (noise + signal)).astype(np.complex64)


def stored(component, samples=None):
    """The bytes of the samples as the NumPy type `component`, or as "i3" for 24 bits."""
    values = (iq() if samples is None else samples).view(np.float32).astype(float)
    if component == "i3":
        return (values * 2**31).astype("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes()
    kind = np.dtype(component)
    if kind.kind != "f":
        full_scale = 2 ** (8 * kind.itemsize - 1)
        values = np.round(values * full_scale + (full_scale - 0.5 if kind.kind == "u" else 0))
    return values.astype(kind).tobytes()


def chunk(name, content, size=None):
    return name + struct.pack("<I", len(content) if size is None else size) + content


def wav(component="<i2", size=None, before=b"", after=b"", mark=b"RIFF"):
    """`size` is what the header claims for the data."""
    data = stored(component)
    frame = len(data) // (120 * SLOT)
    coding = 3 if "f" in component else 1
    layout = struct.pack("<HHIIHH", coding, 2, RATE, RATE * frame, frame, 4 * frame)
    if mark == b"RF64":
        before, size = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), 0, 0)), 0xFFFFFFFF
    body = before + chunk(b"fmt ", layout) + chunk(b"data", data, size) + after
    return chunk(mark, b"WAVE" + body)


def sigmf_meta(captures=None, annotations=(), **core):
    """Keys are given without their `core:`."""

    def named(entry):
        return {f"core:{key}": value for key, value in entry.items()}

    about = named({"datatype": "ci16_le", "sample_rate": RATE, **core})
    captures = captures or [{"sample_start": 0, "frequency": CENTER}]
    parts = {"captures": list(map(named, captures)), "annotations": list(map(named, annotations))}
    return json.dumps({"global": about, **parts}).encode()


def sigmf_archive():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in (("meta", sigmf_meta()), ("data", stored("<i2"))):
            member = tarfile.TarInfo(f"a/a.sigmf-{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def write_gr_metadata(path, detached=False, gap_s=0.0):
    """Through GNU Radio's own File Meta Sink. `gap_s` is lost before mini-slot 60."""
    import pmt
    from gnuradio import blocks, gr

    def tag(offset, key, value):
        return gr.python_to_tag(
            {"offset": offset, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F}
        )

    def at(seconds):
        return pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(seconds))

    tags = [tag(0, "rx_time", at(0.25)), tag(0, "rx_freq", pmt.from_double(CENTER))]
    if gap_s:
        tags.append(tag(60 * SLOT, "rx_time", at(0.25 + 60 * SLOT / RATE + gap_s)))
    source = blocks.vector_source_c(iq(), False, 1, tags)
    sink = blocks.file_meta_sink(
        8, str(path), RATE, 1, blocks.GR_FILE_FLOAT, True, 5000, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()


def with_gap(slots, at=60):
    return np.insert(USUAL, [at] * slots, -1, axis=0)


@contextlib.contextmanager
def piped(folder, content):
    """The path of a named pipe through which `content` comes."""
    path = folder / "pipe"
    os.mkfifo(path)
    writer = threading.Thread(target=path.write_bytes, args=(content,), daemon=True)
    writer.start()
    yield path
    writer.join()
