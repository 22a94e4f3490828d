"""The log of our own recorder, as docs/log-format.md describes it."""

from dataclasses import replace

from edgeecg.io.channel import Channel, Lead, Opener, Request, from_leads
from edgeecg.io.formats.ecglog.log import Log
from edgeecg.io.formats.ecglog.pages import is_log

__all__ = ["SUFFIX", "Log", "is_log", "open_log"]

LEAD, SUFFIX = "ECG", ".ecglog"


def open_log(opener: Opener, request: Request) -> Channel:
    log = Log(opener, request.fs)
    strips = ["holds the signal only around events. `edgeecg unpack` gives all its findings."]
    lead = Lead(LEAD, log.fs, "mV", log.length, log.read)
    return replace(from_leads([lead], request, log.warnings + strips * log.has_strips), log=log)
