"""The reasons for which the trigger gate is shut as a whole."""

from enum import StrEnum


class Block(StrEnum):
    """The values of ``blocked_by`` in a status, the most telling first."""

    STOPPING = "stopping"
    NO_SIGNAL = "no_signal"
    ABNORMAL_SIGNAL = "abnormal_signal"
    DEVICE_FAULT = "device_fault"
    STOP_KEY = "stop_key"
    SCREEN = "screen"
    PAUSED = "paused"
    SECOND_MONITOR = "second_monitor"
    HEADSET_IN_USE = "headset_in_use"
    NOT_EEG = "not_eeg"
    STALE = "stale"
    RUSHED = "rushed"
    CUE_UNSEEN = "cue_unseen"


BLOCK_REASONS = {
    Block.STOPPING: "the run was ended",
    Block.NO_SIGNAL: "no signal from the headset",
    Block.STOP_KEY: "stopped by the therapist",
    Block.SCREEN: "the screen cannot be drawn",
    Block.PAUSED: "paused by the therapist",
    Block.SECOND_MONITOR: "a second monitor uses this bed name",
    Block.ABNORMAL_SIGNAL: "a gross change in the signal",
    Block.DEVICE_FAULT: "the device has reported a fault",
    Block.HEADSET_IN_USE: "another run reads this headset",
    Block.NOT_EEG: "the signal is not EEG",
    Block.STALE: "the signal arrives too late",
    Block.RUSHED: "the signal is catching up",
    Block.CUE_UNSEEN: "the cue was not on the screen for long enough",
}
