"""When a status is due."""

import logging

from monitor.messages.public import Status

# While signal flows, the heartbeat follows its seconds; this is for when it does not.
_PERIOD_S, _SLACK_S = 1.0, 0.2
_log = logging.getLogger(__name__)


class Heartbeat:
    """``last`` is the status that was sent last."""

    def __init__(self) -> None:
        self.last: Status | None = None
        self._sent_at = 0.0

    def is_due(self, status: Status, t: float, now: float, *, force: bool) -> bool:
        """Tell whether to send this status, and if so count it as sent."""
        last = self.last
        period_s = _PERIOD_S + _SLACK_S if status.state == "running" else _PERIOD_S
        if not force and status == last and now - self._sent_at < period_s:
            return False
        if last is None or (last.state, last.reason) != (status.state, status.reason):
            reason = f" ({status.reason})" if status.reason else ""
            _log.info("At t = %g s: %s%s", t, status.state, reason)
        if status.state == "running" and last and last.blocked_by != status.blocked_by:
            _log.info(
                "At t = %g s, triggers are blocked by: %s.",
                t,
                ", ".join(status.blocked_by) or "nothing",
            )
        self.last, self._sent_at = status, now
        return True
