"""The ventricular stage's state machine: where the wearer stands with regard to VT and VF."""

from edgeecg.constants import C

# A sign that is not listed for a phase leaves it as it is.
_CHANGES = {
    (C.PHASE_QUIET, C.SIGN_SEEN): C.PHASE_SUSTAINED,
    (C.PHASE_QUIET, C.SIGN_REPORTED): C.PHASE_AFTERMATH,
    (C.PHASE_AFTERMATH, C.SIGN_SEEN): C.PHASE_SUSTAINED,
    (C.PHASE_AFTERMATH, C.SIGN_CLEAR): C.PHASE_QUIET,
    (C.PHASE_SUSTAINED, C.SIGN_LASTED): C.PHASE_ESTABLISHED,
    (C.PHASE_SUSTAINED, C.SIGN_OBSCURED): C.PHASE_AFTERMATH,
    (C.PHASE_SUSTAINED, C.SIGN_GONE): C.PHASE_AFTERMATH,
    (C.PHASE_ESTABLISHED, C.SIGN_GONE): C.PHASE_AFTERMATH,
}


def next_phase(phase: int, sign: int) -> int:
    return _CHANGES.get((phase, sign), phase)
