"""DICOM waveforms. Only the waveform sequence is read, so nothing about the patient is."""

import re
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from edgeecg.errors import EdgeEcgError, import_extra
from edgeecg.io import limits
from edgeecg.io.channel import Channel, Lead, Opener, Request, from_leads
from edgeecg.io.clock import stated_start
from edgeecg.io.failures import parsing
from edgeecg.io.labels import public_part
from edgeecg.io.leads import STANDARD_LEADS, other_signal_in
from edgeecg.io.units import find_volts

_TYPES = {
    "SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8", "UV": "u8",
}  # fmt: skip
# SCP-ECG's numbers, which the MDC's codes repeat: "5.6.3-9-61" and "2:61" are both lead III.
_LEAD_CODES = dict(zip((1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), STANDARD_LEADS, strict=True))
_TIME_FORM = "%Y%m%d%H%M%S"
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_GROUP_LENGTH = slice(140, 144)  # of the file's meta information, which ends that far after it


def is_dicom(start: bytes) -> bool:
    """Older programs leave out the preamble, and begin with an element of group 2 or 8."""
    bare = re.match(rb"[\x02\x08]\0[\0-\x20]\0([A-Z]{2}.\0|.\0\0\0)", start, re.DOTALL)
    return start[128:132] == b"DICM" or bool(bare and b"1.2.840.10008." in start)


def open_dicom(opener: Opener, request: Request) -> Channel:
    pydicom = import_extra("pydicom", "formats")
    # pydicom's warnings quote the values that they are about.
    with opener() as file, parsing("DICOM data"), warnings.catch_warnings(action="ignore"):
        _check_expansion(file)
        dataset = pydicom.dcmread(
            file, force=True, specific_tags=["WaveformSequence", "AcquisitionDateTime"]
        )
        began = partial(datetime.strptime, str(dataset.get("AcquisitionDateTime"))[:14], _TIME_FORM)
        start = stated_start(lambda: began().time(), lambda: began().date())
        groups = list(dataset.get("WaveformSequence") or ())
        if not groups:
            raise EdgeEcgError(
                "is a DICOM file without a waveform: a picture or a report, or one that was cut "
                "short. Export the ECG as a DICOM waveform."
            )
        # The others hold median beats.
        originals = [group for group in groups if group.get("WaveformOriginality") != "DERIVED"]
        order = ">" if dataset.original_encoding[1] is False else "<"
        leads = [lead for group in originals or groups for lead in _leads(group, order)]
        # A page's layout may hold a few seconds of each lead, and a rhythm strip of one.
        leads.sort(key=lambda lead: -lead.length / (lead.fs or 1))
    if not leads:
        raise EdgeEcgError("has no samples.")
    return replace(from_leads(leads, request), start=start)


def _check_expansion(file: BinaryIO) -> None:
    start = file.read(1024)
    if _DEFLATED in start:
        file.seek(_GROUP_LENGTH.stop + int.from_bytes(start[_GROUP_LENGTH], "little"))
        limits.check_pieces(limits.inflated(file, -zlib.MAX_WBITS), limits.size_of(file))
    file.seek(0)


def _leads(group: Any, order: str) -> Iterator[Lead]:
    """A group is the channels that share one rate, sample by sample."""
    if (encoding := group.get("WaveformSampleInterpretation", "SS")) not in _TYPES:
        raise NotImplementedError(encoding)
    kind = np.dtype(order + _TYPES[encoding])
    count, length = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    counts = np.frombuffer(group.WaveformData, kind, count * length).reshape(length, count)
    padding = group.get("WaveformPaddingValue")
    absent = np.frombuffer(padding, kind, 1)[0] if isinstance(padding, bytes) else None
    fs = float(group.get("SamplingFrequency") or 0)
    channels = list(group.get("ChannelDefinitionSequence") or ())
    for index in range(count if length else 0):
        channel = channels[index] if index < len(channels) else {}
        code = _first(channel, "ChannelSensitivityUnitsSequence")
        unit = find_volts(code.get("CodeValue")) or find_volts(code.get("CodeMeaning"))
        sensitivity = float(channel.get("ChannelSensitivity") or 0)
        gain = (sensitivity or 1) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        baseline = float(channel.get("ChannelBaseline") or 0)
        read = partial(_scaled, counts[:, index], gain, baseline, absent)
        yield Lead(_name(channel, index), fs, unit if sensitivity else None, length, read)


def _first(item: Any, sequence: str) -> Any:
    return next(iter(item.get(sequence) or ()), {})


def _name(channel: Any, index: int) -> str:
    source = _first(channel, "ChannelSourceSequence")
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", str(source.get("CodeValue")))
    if code and int(code[1]) in _LEAD_CODES:
        return _LEAD_CODES[int(code[1])]
    meaning = re.sub(r"\s*\(.*", "", str(source.get("CodeMeaning") or ""))
    label = str(channel.get("ChannelLabel") or "")
    shown = other_signal_in(meaning) or public_part(meaning) or public_part(label)
    return shown or f"signal {index}"


def _scaled(
    counts: np.ndarray, gain: float, baseline: float, absent: Any, start: int, stop: int
) -> np.ndarray:
    values = counts[start:stop] * gain + baseline
    # Padding with zeros cannot be told from the signal.
    return np.where(counts[start:stop] == absent, np.nan, values) if absent else values
